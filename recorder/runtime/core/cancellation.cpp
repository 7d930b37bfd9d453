#include "recorder/runtime/core/cancellation.hpp"

#include "recorder/runtime/core/entry.hpp"
#include "recorder/runtime/core/scout.hpp"

namespace unravel::runtime {

void act_on_cancellation() {
    current_thread->cancel_requested = false;
    current_thread->cancels_at_once = false;
    UNRAVEL_REAL(pthread_cancel)(::pthread_self());
    UNRAVEL_REAL(pthread_testcancel)();
}

void test_cancel(Address pc) {
    if (submit({.kind = Kind::TestCancel, .pc = pc, .cancellable = true}).attempt == Attempt::Cancelled)
        act_on_cancellation();
}

void cancel_if_asleep(Thread& thread, Gate::Mark mark) {
    if (!thread.cancel_requested || thread.cancel_sent || !kernel_thread_status(thread.tid).asleep ||
        !thread.gate.seize(mark))
        return;
    thread.cancel_sent = true;
    UNRAVEL_REAL(pthread_cancel)(thread.handle);
    thread.gate.release();
}

} // namespace unravel::runtime
