// Single-stepping the program, to prove that a loop can never end.
//
// Hooks show only the instrumented code. A loop that looks stuck could still call a library, or read the time, and so
// get somewhere. One iteration is therefore run with a trap after each instruction, and the proof fails at the first
// one that leaves the instrumented code or takes input. A loop with no hook at all never enters the runtime, so the
// monitor sends it a trap. That loop is endless if it comes back to the same registers and has touched no memory.
#pragma once

#include "recorder/runtime/processor/signal_context.hpp"
#include "recorder/runtime/system/kernel.hpp"

#include <csignal>

namespace unravel::runtime {

struct Thread;

/// Steps the calling thread through the next iteration of its cycle, or marks the cycle opaque if that cannot be done.
void begin_stepping(Thread& self);

/// Has a thread check whether it is in a loop that touches no memory, as compilers make of `while (!plain_flag);`.
/// If so it performs a Spin operation, which never becomes ready.
void request_endless_loop_check(const Thread& thread);

/// Returns false if the SIGTRAP is the program's own.
bool handle_step_trap(Thread& self, const siginfo_t& info, processor::SignalContext context);

} // namespace unravel::runtime
