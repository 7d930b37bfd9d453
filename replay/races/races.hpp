// Data races: two accesses to the same bytes, of which one stores and one is not atomic, that nothing orders.
#pragma once

#include "replay/races/suppressions.hpp"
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
    /// Otherwise synchronisation that is hidden from us may order the two. See race_tests.hpp.
    bool is_certain = true;
    std::size_t suppression = Suppressor::none; ///< The line that hides it, among `suppressions_of` the program.
    /// If it is not certain, a few pairs to test: the first between these lines, the closest and the last.
    std::vector<Cause> instances;

    bool is_suppressed() const { return suppression != Suppressor::none; }
};

/// One race for each pair of source lines, the earliest that is certain if any is, in the order in which the pairs
/// first race. Freeing a block counts as a store to it. It leaves out what is suppressed, and what has been tested in
/// vain.
std::vector<Race> find_races(const Trace& trace, std::size_t most = SIZE_MAX,
                             const std::atomic<bool>* interrupt = nullptr);
/// The same with those that are suppressed.
std::vector<Race> find_all_races(const Trace& trace);
/// The earliest that is certain and not suppressed.
std::optional<Cause> first_certain_race(const Trace& trace);

/// The same for a race between the same two lines, in any trace of the program.
std::pair<std::string, std::string> race_key(const Trace& trace, EventIndex first, EventIndex second);

/// The variable that two racing events are about.
std::string race_variable(const Trace& trace, EventIndex first, EventIndex second);

} // namespace unravel::replay
