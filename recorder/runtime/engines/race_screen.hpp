// Sifts the runs on a snapshot, which leave no trace to look for races in.
//
// It follows happens-before with vector clocks, as replay/races/ does, but knows fewer of the things that order two
// accesses or excuse them. So it passes no run in which the launcher would find a race. A run that it suspects is made
// again in a process of its own, and the launcher judges that one. It is for sequentially consistent runs only.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

/// Call where each run leaves the snapshot. All that main has done until then comes before every other thread.
void begin_race_screen();

/// Takes in the operation that the thread has just completed. False if that may be a race, or if the run has outgrown
/// the screen's tables.
bool passes_race_screen(const Thread& thread);

} // namespace unravel::runtime
