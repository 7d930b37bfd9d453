// Data races: two accesses to the same bytes, of which one stores and one is not atomic, that nothing orders.
#pragma once

#include "replay/vocabulary.hpp"

#include <atomic>

namespace unravel::replay {

struct RacingAccess {
    EventIndex event = 0;
    std::vector<EventIndex> locks; ///< The events that took the locks that its thread held.
};

struct Race {
    RacingAccess first;
    RacingAccess second;
};

/// The earliest race between each pair of source lines, in order of their second accesses. Freeing a block counts as
/// a store to it.
std::vector<Race> find_races(const Trace& trace, std::size_t most = SIZE_MAX,
                             const std::atomic<bool>* interrupt = nullptr);

/// The same for a race between the same two lines, in any trace of the program.
std::pair<std::string, std::string> race_key(const Trace& trace, EventIndex first, EventIndex second);

/// The variable that two racing events are about.
std::string race_variable(const Trace& trace, EventIndex first, EventIndex second);

} // namespace unravel::replay
