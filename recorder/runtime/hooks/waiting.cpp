#include "recorder/runtime/hooks/waiting.hpp"

#include "recorder/runtime/core/choices.hpp"
#include "recorder/runtime/core/session.hpp"
#include "recorder/runtime/core/thread_table.hpp"
#include "recorder/runtime/engine/engine.hpp"

namespace unravel::runtime {
namespace {

std::atomic<std::uint64_t> next_queue_ticket;

bool is_queued_with(const Thread& thread, const Thread& self) {
    return thread.queued_on.load(std::memory_order_relaxed) == self.operation.address;
}

void wake(Thread& waiter) {
    waiter.queued_on = 0;
    waiter.woken = true;
}

} // namespace

Nanoseconds to_nanoseconds(const timespec& time) {
    return std::clamp<Nanoseconds>(time.tv_sec, -never / second, never / second) * second + time.tv_nsec;
}

Nanoseconds deadline_of(const Wait& wait) {
    if (wait.patience != Patience::Timed)
        return never;
    Nanoseconds left = to_nanoseconds(*wait.time);
    if (!wait.relative)
        left -= session.engine->read_clock(wait.clock);
    return std::min(session.engine->now() + left, never);
}

int submit_waiting(const Operation& operation, const Wait& wait) {
    if (!wait.is_valid())
        return EINVAL;
    in_runtime([&](Thread& self) {
        self.operation = operation;
        self.operation.patience = wait.patience;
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

void join_queue(Thread& self) {
    self.woken = self.restless = false;
    self.queue_ticket = next_queue_ticket++;
    self.queued_on = self.operation.address;
}

void join_restless_queue(Thread& self) {
    join_queue(self);
    self.restless = chooses_spurious(self);
}

void wake_one(Thread& self) {
    const auto is_waiter = [&](const Thread* thread) { return is_queued_with(*thread, self); };
    const auto threads = all_threads();
    const auto count = static_cast<std::uint32_t>(std::ranges::count_if(threads, is_waiter));
    self.operation.value = trace::no_thread;
    if (count == 0)
        return;
    // Choice 0 is the one that has waited longest.
    Thread* chosen = nullptr;
    for (std::uint32_t rank = make_choice(self, count, 0) + 1; rank > 0; --rank) {
        const Thread* const after = chosen;
        chosen = nullptr;
        for (Thread* thread : threads)
            if (is_waiter(thread) && (after == nullptr || thread->queue_ticket > after->queue_ticket) &&
                (chosen == nullptr || thread->queue_ticket < chosen->queue_ticket))
                chosen = thread;
    }
    if (chosen != nullptr) {
        wake(*chosen);
        self.operation.value = chosen->number;
    }
}

void wake_all(Thread& self) {
    self.operation.value = 0;
    for (Thread* thread : all_threads()) {
        if (is_queued_with(*thread, self)) {
            wake(*thread);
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
            .ready = [](const Thread& self) { return self.woken || self.restless; },
            .apply =
                [](Thread& self) {
                    self.queued_on = 0;
                    self.operation.value = succeeded(self) && !self.woken ? 1 : 0;
                }};
}

} // namespace unravel::runtime
