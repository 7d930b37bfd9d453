// Switching thread-local storage between fibers. On x86-64 a thread's handle is also the base of that storage.
#pragma once

#include "recorder/runtime/core/system.hpp"

#include <csignal>
#include <ucontext.h>

namespace unravel::runtime {

void use_storage_at(Address base);

/// Call once the guard's signal handlers are in place. From then on a switch needs no system call, if the processor
/// lets a program set the base.
void speed_up_storage_switches();
/// For the guard's handler. Returns whether the signal was of this module's making, and has been dealt with.
bool handle_storage_signal(int signal, const siginfo_t& info, ucontext_t& context);

} // namespace unravel::runtime
