#include "recorder/runtime/engines/contest.hpp"

#include "recorder/runtime/engines/stall_budget.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <utility>

namespace unravel::runtime {
namespace {

/// Threads that have done nothing but give way for so long are waiting for the one that is held. It is more than any of
/// the libraries that we test spins for before it looks for other work.
constexpr std::uint64_t most_idle_turns = 200;

bool overlap(Address one, std::uint32_t size, Address other, std::uint32_t other_size) {
    return one != 0 && other != 0 && (one - other < other_size || other - one < size);
}

bool stores_over(const Operation& store, const Operation& other) {
    return store.kind != Kind::Read && (overlap(store.address, store.size, other.address, other.size) ||
                                        overlap(store.address, store.size, other.source, other.size));
}

bool can_race(const Operation& one, const Operation& other) {
    return trace::may_be_private(one.kind) && trace::may_be_private(other.kind) &&
           !(trace::is_atomic(one.order) && trace::is_atomic(other.order)) &&
           (stores_over(one, other) || stores_over(other, one));
}

} // namespace

void Contest::observe(const Thread& thread) {
    if (held_ == nullptr || &thread == held_)
        return;
    idle_turns_ = thread.operation.kind == Kind::Yield ? idle_turns_ + 1 : 0;
    if (can_race(thread.operation, held_->operation)) {
        is_contested_ = true;
        was_freed_ = was_freed_ || thread.operation.kind == Kind::Free;
    }
}

Thread* Contest::pick(Thread& previous, Readiness state) {
    if (is_contested_) {
        session.channel->extension().was_contested = true;
        return std::exchange(is_released_, true) || readiness(*held_) >= Readiness::Blocked ? nullptr : held_;
    }
    if (steps_left_-- == 0 || idle_turns_ > most_idle_turns)
        return nullptr;
    // A thread that is about to end the process would take the others' chance with it.
    const auto may_run = [&](const Thread& thread) { return &thread != held_ && thread.operation.kind != Kind::Exit; };
    if (state == Readiness::Runnable && may_run(previous))
        return &previous;
    const auto threads = all_threads();
    Thread* sleeper = nullptr;
    for (std::size_t offset = 1; offset <= threads.size(); ++offset) {
        Thread& thread = *threads[(previous.slot + offset) % threads.size()];
        const Readiness own = may_run(thread) ? readiness(thread) : Readiness::Absent;
        if (own < Readiness::Sleeping)
            return &thread;
        if (own == Readiness::Sleeping && (sleeper == nullptr || deadline_of(thread) < deadline_of(*sleeper)))
            sleeper = &thread;
    }
    return sleeper != nullptr && stall_budget.allows_timeout_of(*sleeper) ? sleeper : nullptr;
}

} // namespace unravel::runtime
