#include "recorder/runtime/step/cancellation.hpp"

#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/kernel_status.hpp"

#include <utility>

namespace unravel::runtime {

namespace {

void* cancelled_result() {
    return PTHREAD_CANCELED; // NOLINT(performance-no-int-to-ptr)
}

} // namespace

void act_on_cancellation() {
    current_thread->cancel_requested = false;
    current_thread->cancels_at_once = false;
    void* const result = std::exchange(current_thread->result, cancelled_result());
    UNRAVEL_REAL(pthread_cancel)(::pthread_self());
    UNRAVEL_REAL(pthread_testcancel)();
    current_thread->result = result;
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
    thread.result = cancelled_result();
    UNRAVEL_REAL(pthread_cancel)(thread.handle);
    thread.gate.release();
}

} // namespace unravel::runtime
