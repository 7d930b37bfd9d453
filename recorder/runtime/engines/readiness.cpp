#include "recorder/runtime/engines/readiness.hpp"

#include "recorder/runtime/system/kernel_status.hpp"
#include "recorder/runtime/thread/engine.hpp"

namespace unravel::runtime {

UNRAVEL_SNAPSHOT_DATA constinit SchedulerState scheduler;

Readiness readiness(const Thread& thread) {
    // So that a thread that never rereads anything still lets the others run in the end.
    constexpr std::uint64_t time_slice = 2'000'000;
    if (!thread.is_running() || status_of(thread).away)
        return Readiness::Absent;
    if (thread.has_signal_due())
        return Readiness::Runnable;
    const Operation& operation = thread.operation;
    const SpinDetector& spin = thread.spin;
    if (operation.ready == nullptr && !spin.ends_iteration() && &thread != scheduler.last_to_step)
        return Readiness::Runnable;
    const std::optional<Attempt> attempt = attempt_now(thread);
    if (attempt == Attempt::Cancelled || attempt == Attempt::Interrupted)
        return Readiness::Runnable;
    if (!attempt && waits_for_ever(thread))
        return Readiness::Blocked;
    const bool iterates_in_vain = spin.ends_iteration() && !spin.watched_memory_changed();
    if (iterates_in_vain && spin.purity() != SpinDetector::Purity::Opaque)
        return Readiness::Stuck;
    if (!attempt && deadline_of(thread) > scheduler.now)
        return Readiness::Sleeping;
    if (&thread != scheduler.last_to_step)
        return Readiness::Runnable;
    if (!attempt || iterates_in_vain || operation.kind == Kind::Yield ||
        (attempt == Attempt::Busy && operation.polling != nullptr) ||
        spin.switch_hint() == SpinDetector::SwitchHint::Yield)
        return Readiness::Yielding;
    if (spin.switch_hint() == SpinDetector::SwitchHint::Preempt ||
        scheduler.steps_in_a_row % time_slice == time_slice - 1)
        return Readiness::Preempted;
    return Readiness::Runnable;
}

bool is_expected_back(const Thread* thread) {
    // Enough for a slow disk. A thread that never comes back, as from sigwait, can add this much to a run.
    constexpr Nanoseconds longest_errand = 2 * second;
    const ThreadStatus& status = status_of(*thread);
    return thread->is_running() && status.away &&
           (monotonic_now() - status.away_since < longest_errand || !kernel_thread_status(thread->tid).asleep);
}

} // namespace unravel::runtime
