// A loop that repeats its values folds, but never across a switch.
#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

/// Events [first, first + length) by one thread, made `repeats` times in a row.
struct Fold {
    EventIndex first = 0;
    std::size_t length = 1;
    std::size_t repeats = 1;

    EventIndex end() const { return first + length * repeats; }
    bool operator==(const Fold&) const = default;
};

/// The folds that repeat, in order.
std::vector<Fold> find_loops(const Trace& trace);
/// The same, and every other event as a fold of its own.
std::vector<Fold> fold_loops(const Trace& trace);

} // namespace unravel::replay
