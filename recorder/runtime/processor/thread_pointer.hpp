// Switching thread-local storage between fibers.
#pragma once

#include "recorder/runtime/processor/signal_context.hpp"

#include <csignal>
#include <pthread.h>

namespace unravel::runtime::processor {

/// What pthread_self returns.
pthread_t own_handle();

/// The calling kernel thread goes on with the thread-local storage and the descriptor of this one.
void use_storage_of(pthread_t thread);

/// From then on a switch needs no system call, if the processor allows that. Call it once `handle_storage_signal` gets
/// SIGILL and SIGSEGV.
void speed_up_storage_switches();
/// Returns whether the signal was of this module's making, and has been dealt with.
bool handle_storage_signal(int signal, const siginfo_t& info, SignalContext context);

} // namespace unravel::runtime::processor
