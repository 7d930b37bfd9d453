// The state of signals that the runtime depends on.
#pragma once

#include <cstdint>

namespace unravel::runtime {

/// As the kernel has it: bit 0 is signal 1.
using SignalMask = std::uint64_t;
inline constexpr SignalMask all_signals = UINT64_MAX;
/// Returns the old one.
SignalMask set_signal_mask(SignalMask mask);

bool is_handled(int signal);
/// Whether the program has a handler for a signal that another process or a timer could send.
bool handles_outside_signals();

/// Single-stepping needs SIGTRAP. These unblock it for the calling thread, and block it again if it was blocked.
void unblock_traps();
void restore_trap_mask();

} // namespace unravel::runtime
