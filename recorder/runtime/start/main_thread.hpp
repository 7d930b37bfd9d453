// The program's main thread is a new kernel thread, because only there can the stack and the thread-local storage be
// given fixed addresses. The process's first thread stays behind as the monitor.
//
// Constructors must run on the same thread as main, and it is the dynamic loader that calls them. So the first thread
// never returns to the loader from .preinit_array. The new thread copies the loader's few frames to its own stack, and
// returns in its place. When the constructors are done, the loader goes back to the first stack for the program's entry
// point, which at once calls __libc_start_main. Our hook of that takes the thread to its own stack again.
#pragma once

#include "recorder/protocol/addresses.hpp"
#include "recorder/runtime/system/signals.hpp"

#include <cstddef>

namespace unravel::runtime {

/// The first thread must leave this much of its stack free below the loader's frames. It holds a signal's frame too.
inline constexpr std::size_t room_for_program_entry = std::size_t{32} << 10;

/// `frames` begin with what processor::unravel_switch_stack takes. The mask is the one that the process began with.
void hand_loader_to_main(protocol::Range frames, SignalMask mask);

/// The start routine of the main thread.
void* run_main(void* argument);

} // namespace unravel::runtime
