// Single-stepping the program with the trap flag, to prove that a loop can never end.
#pragma once

#include "recorder/runtime/core/system.hpp"

#include <csignal>

namespace unravel::runtime {

struct Thread;

/// Steps the calling thread through the next lap of its cycle, or marks the cycle opaque if that cannot be done.
void begin_stepping(Thread& self);
/// Undoes what begin_stepping did to the calling thread's signal mask.
void end_stepping();

/// Has a thread check whether it is in a loop that touches no memory, as compilers make of `while (!plain_flag);`.
/// If so it performs a Spin operation, which never becomes ready.
void request_endless_loop_check(const Thread& thread);

/// Returns false if the SIGTRAP is the program's own.
bool handle_step_trap(Thread& self, const siginfo_t& info, ucontext_t& context);

} // namespace unravel::runtime
