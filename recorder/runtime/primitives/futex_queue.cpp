#include "recorder/runtime/primitives/futex_queue.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/step/handlers.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <utility>

namespace unravel::runtime {
namespace {

/// 'verify' has room for four choices in a move. Any further waiters are taken in the order in which they came.
constexpr std::size_t most_free_picks = 3;

/// Only steps on futexes use it, and no two of those overlap.
std::array<Thread*, protocol::max_slots> found_waiters;

FutexWaiter* waiter_of(const Thread& thread) {
    return thread.queued_on.load(std::memory_order_relaxed) != 0 ? thread.futex_waiter : nullptr;
}

/// Which of the waiter's futexes it is, or `joined` if none.
std::uint32_t index_of(const Futex& futex, const FutexWaiter& waiter) {
    return static_cast<std::uint32_t>(std::ranges::find(waiter.futexes.first(waiter.joined), futex) -
                                      waiter.futexes.begin());
}

/// Those that a wake can find, with the one that has waited longest first.
std::span<Thread*> waiters_at(const Futex& futex, std::uint32_t bits) {
    std::size_t count = 0;
    for (Thread* thread : all_threads())
        if (const FutexWaiter* waiter = waiter_of(*thread); waiter != nullptr && waiter->claimant == 0 &&
                                                            (waiter->bits & bits) != 0 &&
                                                            index_of(futex, *waiter) < waiter->joined)
            found_waiters[count++] = thread;
    const std::span found(found_waiters.data(), count);
    std::ranges::sort(found, {}, [&](const Thread* thread) {
        return thread->queued_on == futex.word ? thread->queue_rank : protocol::max_slots + thread->number;
    });
    return found;
}

/// Whether all its steps are at this word, and it waits nowhere else.
bool waits_only_at(Address word, const FutexWaiter& waiter) {
    return waiter.futexes.size() == 1 && !waiter.was_moved && waiter.futexes.front().word == word;
}

/// Lets the run choose up to `most` of the waiters, and takes them off the front.
std::span<Thread*> pick(Thread& self, std::span<Thread*>& waiters, int most, std::size_t& free_picks) {
    const std::size_t count = std::min(waiters.size(), static_cast<std::size_t>(most));
    for (std::size_t taken = 0; count < waiters.size() && taken < count && free_picks > 0; ++taken, --free_picks) {
        const std::span rest = waiters.subspan(taken);
        const auto chosen = rest.begin() + make_choice(self, static_cast<std::uint32_t>(rest.size()));
        std::rotate(rest.begin(), chosen, chosen + 1);
    }
    return std::exchange(waiters, waiters.subspan(count)).first(count);
}

void claim(Thread& self, Thread& thread, const Futex& futex) {
    FutexWaiter& waiter = *thread.futex_waiter;
    waiter.claimant = owner_tag(self);
    waiter.woken_at = index_of(futex, waiter);
    thread.wakes_spuriously = false;
    self.operation.spans_futexes = self.operation.spans_futexes || !waits_only_at(futex.word, waiter);
}

void move_waiter(Thread& thread, const Futex& from, const Futex& to) {
    FutexWaiter& waiter = *thread.futex_waiter;
    const std::uint32_t index = index_of(from, waiter);
    waiter.futexes[index] = to;
    waiter.was_moved = 1;
    if (index == 0) {
        leave_queue(thread);
        enter_queue(thread, to.word);
    }
}

void wake_next_claimed(Thread& self) {
    self.operation.value = trace::no_thread;
    for (Thread* thread : all_threads()) {
        if (const FutexWaiter* waiter = waiter_of(*thread); waiter != nullptr && waiter->claimant == owner_tag(self)) {
            self.operation.spans_futexes =
                self.operation.spans_futexes || !waits_only_at(self.operation.address, *waiter);
            self.operation.value = thread->number;
            leave_queue(*thread);
            thread->woken = true;
            session.engine->nudge(*thread);
            return;
        }
    }
}

/// The call, and what its first step has found.
struct Waking {
    const FutexWake& wake;
    long claimed = 0;
    long moved = 0;
};

void apply_wake(Thread& self) {
    auto& waking = *static_cast<Waking*>(self.operation.argument);
    const FutexWake& wake = waking.wake;
    if (wake.expected && load_scalar(wake.futex.word, sizeof(std::uint32_t)) != *wake.expected) {
        self.operation.attempt = Attempt::Busy;
        return;
    }
    std::span<Thread*> waiters = waiters_at(wake.futex, wake.bits);
    std::size_t free_picks = most_free_picks;
    for (Thread* thread : pick(self, waiters, wake.most_woken, free_picks)) {
        claim(self, *thread, wake.futex);
        ++waking.claimed;
    }
    for (Thread* thread : pick(self, waiters, wake.most_moved, free_picks)) {
        move_waiter(*thread, wake.futex, wake.destination);
        ++waking.moved;
    }
    const auto is_left_behind = [&](const Thread* thread) {
        return thread->queued_on == wake.futex.word &&
               (thread->futex_waiter == nullptr || thread->futex_waiter->claimant != owner_tag(self));
    };
    if (self.operation.kind == Kind::Broadcast && !self.operation.spans_futexes &&
        std::ranges::none_of(all_threads(), is_left_behind)) {
        wake_all(self);
        return;
    }
    self.operation.kind = Kind::Signal;
    wake_next_claimed(self);
}

Operation futex_step(Address word, Kind kind, Address pc, void (*apply)(Thread&), void* argument) {
    Operation step = operation_on(pointer_to<std::uint32_t>(word), kind, pc, apply);
    // A waiter that has seen the new value may already have freed the word.
    step.only_names_address = kind != Kind::Wait;
    step.is_on_futex = true;
    step.argument = argument;
    return step;
}

void apply_leaving(Thread& self) {
    const FutexWaiter& waiter = *self.futex_waiter;
    self.operation.spans_futexes = !waits_only_at(self.operation.address, waiter);
    if (waiter.claimant != 0 && !self.woken)
        return;
    leaving_queue(self.operation).apply(self);
    self.futex_waiter = nullptr;
}

} // namespace

int unless_expected(const Thread& self) {
    return load_scalar(self.operation.address, self.operation.size) == self.operation.value ? 0 : EAGAIN;
}

int join_futex(FutexWaiter& waiter, std::uint32_t expected, int (*refusal)(const Thread&)) {
    struct Joining {
        FutexWaiter& waiter;
        int (*refusal)(const Thread&);
    } joining{waiter, refusal};
    const auto apply = [](Thread& self) {
        const auto& [own, refuses] = *static_cast<Joining*>(self.operation.argument);
        if (self.operation.error = refuses(self); self.operation.error != 0) {
            self.operation.attempt = Attempt::Busy;
        } else if (own.joined++ == 0) {
            self.futex_waiter = &own;
            own.may_wake_spuriously != 0 ? join_spurious_queue(self) : join_queue(self);
        }
    };
    // Nothing has moved a futex that it has yet to join.
    const Futex next = waiter.futexes[waiter.joined];
    waiter.first_word = waiter.joined == 0 ? next.word : waiter.first_word;
    Operation join = futex_step(next.word, Kind::Wait, waiter.pc, apply, &joining);
    join.value = expected;
    // A lock's refusal looks at what other threads wait for.
    join.spans_futexes = next.is_lock != 0 || waiter.futexes.size() > 1;
    return submit(join).error;
}

int await_futex(FutexWaiter& waiter, const Wait& wait, Interruption interruption) {
    Operation leave = futex_step(waiter.first_word, Kind::Wake, waiter.pc, apply_leaving, nullptr);
    leave.ready = leaving_queue(leave).ready;
    leave.interruption = interruption;
    leave_futex_for_handler = [](Thread& self) {
        const bool leaves = waiter_of(self) != nullptr && self.futex_waiter->claimant == 0;
        if (leaves)
            leave_queue(self);
        return leaves;
    };
    const int error = submit_waiting(leave, wait);
    if (current_thread->futex_waiter == nullptr)
        return error;
    // It has been counted as woken, so it is too late to give up.
    leave.interruption = Interruption::None;
    return submit_waiting(leave, Wait::for_ever());
}

long wake_futex(const FutexWake& wake, Address pc) {
    Waking waking{wake};
    const bool wakes_all = wake.most_woken >= static_cast<int>(protocol::max_slots);
    Operation first = futex_step(wake.futex.word, wakes_all ? Kind::Broadcast : Kind::Signal, pc, apply_wake, &waking);
    first.spans_futexes = wake.most_moved > 0;
    const Operation& done = submit(first);
    if (done.attempt == Attempt::Busy)
        return -EAGAIN;
    for (long left = done.kind == Kind::Signal ? waking.claimed - 1 : 0; left > 0; --left)
        wake_claimed(wake.futex, pc);
    // A thread that polls under a library's lock makes all its other steps while it holds that lock. Without a step
    // here, the thread that it has woken would never find the lock free.
    if (waking.claimed > 0 && session.channel->extension().has_blind_spots && is_foreign_code(pc))
        submit({.kind = Kind::Yield, .pc = pc, .value = 1});
    return waking.claimed + waking.moved;
}

const Thread* claim_waiter(const Futex& futex, Address pc) {
    struct Claiming {
        const Futex& futex;
        const Thread* claimed = nullptr;
    } claiming{futex};
    const auto apply = [](Thread& self) {
        auto& [at, claimed] = *static_cast<Claiming*>(self.operation.argument);
        std::span<Thread*> waiters = waiters_at(at, FUTEX_BITSET_MATCH_ANY);
        std::size_t free_picks = 1;
        for (Thread* thread : pick(self, waiters, 1, free_picks)) {
            claim(self, *thread, at);
            claimed = thread;
        }
        self.operation.value = trace::no_thread;
    };
    submit(futex_step(futex.word, Kind::Signal, pc, apply, &claiming));
    return claiming.claimed;
}

void wake_claimed(const Futex& futex, Address pc) {
    submit(futex_step(futex.word, Kind::Signal, pc, wake_next_claimed, nullptr));
}

std::uint32_t update_futex(Address word, const AtomicCall& call, Address pc) {
    // That is how a program has FUTEX_WAKE_OP only compare. Qt's semaphore does it after the waiter may have gone on
    // and destroyed it, which is as harmless as a wake-up there.
    const bool changes_nothing = call.change == AtomicCall::Change::Or && call.operand == 0;
    in_runtime([&](Thread& self) {
        self.atomic = call;
        self.atomic.failure_order = Order::SeqCst;
        perform(self, {.kind = call.change == AtomicCall::Change::None ? Kind::Read : Kind::Rmw,
                       .order = Order::SeqCst,
                       .pc = pc,
                       .address = word,
                       .size = sizeof(std::uint32_t),
                       .only_names_address = changes_nothing,
                       .apply = apply_atomic<std::uint32_t>,
                       .is_atomic_call = true});
    });
    return static_cast<std::uint32_t>(current_thread->atomic.found);
}

} // namespace unravel::runtime
