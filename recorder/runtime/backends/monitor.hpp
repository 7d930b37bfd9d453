// The monitor: the one kernel thread that runs none of the program's code, and so can act when all the others cannot.
#pragma once

namespace unravel::runtime {

[[noreturn]] void run_monitor();

/// Makes the monitor look now rather than at its next tick.
void wake_monitor();

} // namespace unravel::runtime
