#include "recorder/runtime/primitives/waiting.hpp"

#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/choices.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {
namespace {

bool is_queued_with(const Thread& thread, const Thread& self) {
    return thread.queued_on.load(std::memory_order_relaxed) == self.operation.address;
}

std::uint32_t count_waiters(const Thread& self) {
    return static_cast<std::uint32_t>(
        std::ranges::count_if(all_threads(), [&](const Thread* thread) { return is_queued_with(*thread, self); }));
}

} // namespace

Nanoseconds to_nanoseconds(const timespec& time) {
    return std::clamp<Nanoseconds>(time.tv_sec, -never / second, never / second) * second + time.tv_nsec;
}

Nanoseconds deadline_of(const Wait& wait) {
    if (wait.blocking != Blocking::Timed)
        return never;
    // A date may lie beyond what nanoseconds can count, though the time until it does not.
    const Nanoseconds shown = wait.relative ? 0 : session.engine->read_clock(wait.clock);
    const time_t seconds = std::max<time_t>(wait.time->tv_sec, 0) - shown / second;
    if (seconds >= never / second)
        return never;
    return std::min(session.engine->now() + seconds * second + wait.time->tv_nsec - shown % second, never);
}

int submit_waiting(const Operation& operation, const Wait& wait) {
    if (!wait.is_valid() || (operation.kind != Kind::Sleep && !wait.has_usual_clock()))
        return EINVAL;
    in_runtime([&](Thread& self) {
        self.operation = operation;
        self.operation.blocking = wait.blocking;
        self.operation.deadline = deadline_of(wait);
        self.interrupted = Interruption::None;
        perform_pending(self);
    });
    const Operation& done = current_thread->operation;
    switch (done.attempt) {
    case Attempt::Done:
        return done.error;
    case Attempt::Busy:
        return EBUSY;
    case Attempt::TimedOut:
        return ETIMEDOUT;
    case Attempt::Interrupted:
        return EINTR;
    default:
        return ECANCELED;
    }
}

int submit_cancellable(Operation operation, const Wait& wait) {
    operation.cancellable = true;
    int error = 0;
    while ((error = submit_waiting(operation, wait)) == ECANCELED)
        act_on_cancellation();
    return error;
}

bool has_waiters(const Thread& self) {
    return count_waiters(self) != 0;
}

void enter_queue(Thread& waiter, Address queue) {
    waiter.queue_rank = static_cast<std::uint32_t>(std::ranges::count_if(
        all_threads(), [&](const Thread* other) { return other->queued_on.load(std::memory_order_relaxed) == queue; }));
    waiter.queued_on = queue;
}

void leave_queue(Thread& waiter) {
    const Address queue = waiter.queued_on.exchange(0);
    for (Thread* other : all_threads())
        if (queue != 0 && other->queued_on.load(std::memory_order_relaxed) == queue &&
            other->queue_rank > waiter.queue_rank)
            --other->queue_rank;
    waiter.queue_rank = 0;
}

void join_queue(Thread& self) {
    enter_queue(self, self.operation.address);
}

void join_spurious_queue(Thread& self) {
    join_queue(self);
    self.wakes_spuriously = chooses_spurious(self);
}

void wake_one(Thread& self) {
    // Choice 0 is the one that has waited longest.
    const std::uint32_t rank = make_choice(self, count_waiters(self));
    self.operation.value = trace::no_thread;
    for (Thread* thread : all_threads()) {
        if (is_queued_with(*thread, self) && thread->queue_rank == rank) {
            leave_queue(*thread);
            thread->woken = true;
            self.operation.value = thread->number;
            return;
        }
    }
}

void wake_all(Thread& self) {
    self.operation.value = 0;
    for (Thread* thread : all_threads()) {
        if (is_queued_with(*thread, self)) {
            thread->queued_on = 0;
            thread->queue_rank = 0;
            thread->woken = true;
            ++self.operation.value;
        }
    }
}

Operation leaving_queue(const Operation& like) {
    return {.kind = Kind::Wake,
            .pc = like.pc,
            .address = like.address,
            .size = like.size,
            .shared = like.shared,
            // The object may be destroyed as soon as its waiters have been woken.
            .only_names_address = true,
            .ready = [](const Thread& self) { return self.woken || self.wakes_spuriously; },
            .apply =
                [](Thread& self) {
                    if (self.queued_on != 0)
                        leave_queue(self);
                    self.operation.value = succeeded(self) && !self.woken ? 1 : 0;
                    self.woken = self.wakes_spuriously = false;
                }};
}

} // namespace unravel::runtime
