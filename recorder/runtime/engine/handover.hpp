// Suspending one thread and resuming another. This is all that the scheduler knows of how threads are built.
#pragma once

#include "recorder/runtime/core/thread.hpp"

#include <sched.h>

namespace unravel::runtime {

/// Call once, before the first thread starts.
void prepare_handover();

/// Lets the thread return from `suspend`, now or when it gets there.
void resume(Thread& thread);
void suspend(const Thread& self);
void await_first_turn(const Thread& self);
/// The thread has finished, and has passed the turn on.
void leave_for_good(const Thread& self);

/// The processors that the program was given, if `prepare_handover` has since narrowed them; else null.
const cpu_set_t* original_affinity();

} // namespace unravel::runtime
