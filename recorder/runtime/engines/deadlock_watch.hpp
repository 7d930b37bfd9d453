#pragma once

namespace unravel::runtime {

/// Ends a parallel run if it is deadlocked. For the monitor to call at every tick.
void watch_for_deadlock();

} // namespace unravel::runtime
