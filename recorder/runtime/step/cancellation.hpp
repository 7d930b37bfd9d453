// The C library hears of a cancellation only from the thread itself, at a step, so that a replay acts on it at the
// same place.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

/// Call from a hook after an operation was Cancelled. Returns only if the thread is already exiting.
void act_on_cancellation();
/// A step that is nothing but a cancellation point. The caller must be a managed thread.
void test_cancel(Address pc);
/// Call where an asynchronous cancellation may strike.
inline void allow_cancellation(Address pc) {
    if (current_thread != nullptr && current_thread->cancels_at_once)
        test_cancel(pc);
}
/// For the monitor: a thread that sleeps in a call with no hook can only be cancelled by the C library.
void cancel_if_asleep(Thread& thread, Gate::Mark mark);

} // namespace unravel::runtime
