// The events as a table with one column for each thread.
#pragma once

#include "replay/explain/explanation.hpp"

namespace unravel::replay {

/// Events [first, first + length) by one thread, made `repeats` times in a row.
struct Fold {
    EventIndex first = 0;
    std::size_t length = 1;
    std::size_t repeats = 1;

    EventIndex end() const { return first + length * repeats; }
    bool operator==(const Fold&) const = default;
};

/// Covers the trace. A loop that repeats its values folds, but never across a switch.
std::vector<Fold> fold_loops(const Trace& trace);

/// Unless `everything`, a long trace shows only its end and the surroundings of the events that are explained.
std::vector<std::string> column_lines(const Trace& trace, const Explanation& explanation, bool everything);

} // namespace unravel::replay
