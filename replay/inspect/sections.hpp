#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

/// One thread's stay in a critical section.
struct Visit {
    ThreadId thread = 0;
    EventIndex enter = 0;
    std::optional<EventIndex> leave; ///< None if it was still inside at the end.
    bool shared = false;
    bool clashes = false; ///< It overlaps a visit that it should exclude.
};

/// In order of entry.
std::vector<Visit> find_visits(const Trace& trace);

} // namespace unravel::replay
