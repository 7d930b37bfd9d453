// Puts possible races to the test.
//
// Where threads may synchronise in code that we cannot see, the detector finds races that are none. So the run is made
// again, with the first access's thread held before it. If another thread then gets to a conflicting access, the race
// is certain. If hidden synchronisation orders the two, that thread waits instead.
#pragma once

#include "replay/races/judge.hpp"
#include "replay/races/races.hpp"
#include "replay/schedule/replay.hpp"

namespace unravel::replay {

/// Whether the program can be run again without effects, and knows how to hold a thread.
bool can_test_races(const Trace& trace, const Launcher& launcher);

/// The run of one test, if it has shown a race or has failed.
Result<std::optional<Trace>> test_race(const Trace& trace, const Cause& pair, Launcher& launcher,
                                       const Control& control);

/// Tests the trace's possible races, and notes the results in it. A recording lists those that there was no time for as
/// possible. If races are failures and one is shown, that run is returned.
Result<std::optional<Trace>> test_races(Trace& trace, Launcher& launcher, const Control& control);

/// The same for a caller that has no use for that run.
inline Result<> settle_races(Trace& trace, Launcher& launcher, const Control& control) {
    Launcher tolerant = failing_on_races(launcher, false);
    return test_races(trace, tolerant, control).map([](const std::optional<Trace>&) {});
}

/// Why a search for races that has only possible ones is unfinished.
std::string doubt_about(const Trace& trace, const Race& race);

} // namespace unravel::replay
