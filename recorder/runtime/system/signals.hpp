// The state of signals that the runtime depends on.
#pragma once

namespace unravel::runtime {

bool is_handled(int signal);
/// Whether the program has a handler for a signal that another process or a timer could send.
bool handles_outside_signals();

/// Single-stepping needs SIGTRAP. These unblock it for the calling thread, and block it again if it was blocked.
void unblock_traps();
void restore_trap_mask();

} // namespace unravel::runtime
