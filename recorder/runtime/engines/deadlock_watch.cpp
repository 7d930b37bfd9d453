// Finds a deadlock among running threads without stopping them. One look at each thread in turn is not a state that
// ever existed, so it takes two looks between which no thread's generation has changed.
#include "recorder/runtime/engines/deadlock_watch.hpp"

#include "recorder/runtime/engines/deadlock.hpp"
#include "recorder/runtime/ordering/runner.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/ending.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {
namespace {

struct Look {
    bool blocked = false;
    std::uint64_t generation = 0;
    std::uint64_t pure_iterations = 0;
    std::uint64_t polls = 0;
};

std::array<Look, protocol::max_slots> first_looks;
std::uint32_t first_running = 0;

Nanoseconds last_progress = 0;

bool is_blocked(const Thread& thread) {
    return runner_of(thread).blocked;
}

bool is_spinning(const Thread& thread) {
    return runner_of(thread).pure_iterations > 0;
}

bool is_unchanged(const Thread& thread) {
    const Look& look = first_looks[thread.slot];
    return is_blocked(thread) == look.blocked && runner_of(thread).generation == look.generation;
}

bool stayed_blocked(const Thread& thread) {
    return first_looks[thread.slot].blocked && is_unchanged(thread);
}

bool stayed_spinning(const Thread& thread) {
    return first_looks[thread.slot].pure_iterations > 0 && is_spinning(thread) && is_unchanged(thread);
}

/// A thread that spins or polls must have gone round once since the first look, and one round may have begun before.
bool is_proved_idle(const Thread& thread) {
    const Look& look = first_looks[thread.slot];
    const Runner& runner = runner_of(thread);
    return stayed_blocked(thread) ? runner.polls == 0 || runner.polls >= look.polls + 2
                                  : runner.pure_iterations >= look.pure_iterations + 2;
}

template <class Test>
bool holds_for_all(Test test) {
    return std::ranges::all_of(all_threads(),
                               [&](const Thread* thread) { return !thread->is_running() || test(*thread); });
}

void take_first_look() {
    first_running = running_thread_count();
    for (const Thread* thread : all_threads()) {
        const Runner& runner = runner_of(*thread);
        Look& look = first_looks[thread->slot];
        look.generation = runner.generation;
        look.blocked = runner.blocked;
        look.pure_iterations = runner.pure_iterations;
        look.polls = runner.polls;
    }
}

[[noreturn]] void report(ThreadTest is_stuck) {
    claim_ending(trace::Verdict::Deadlock);
    while (!holds_for_all([&](const Thread& thread) { return !is_stuck(thread) || runner_of(thread).still; }))
        yield_processor();
    end_in_deadlock(stayed_blocked, is_stuck);
}

bool is_idle(const Thread& thread) {
    return stayed_blocked(thread) || stayed_spinning(thread);
}

} // namespace

void watch_for_deadlock() {
    if (first_running != 0 && first_running == running_thread_count() && holds_for_all(is_idle)) {
        if (!holds_for_all(is_proved_idle))
            return;
        const bool could_be_signalled = could_be_freed_by_signal(is_blocked);
        if ((!could_be_signalled || monotonic_now() - last_progress > longest_wait_for_signal) &&
            !may_be_freed_from_outside(is_blocked) && holds_for_all(is_idle)) {
            session.channel->extension().could_be_signalled = could_be_signalled;
            report(is_idle);
        }
    } else {
        last_progress = monotonic_now();
    }
    for (const Thread* thread : all_threads())
        if (thread->is_running() && stayed_blocked(*thread) && is_in_wait_cycle(*thread, stayed_blocked) &&
            is_in_wait_cycle(*thread, stayed_blocked))
            report(stayed_blocked);
    take_first_look();
}

} // namespace unravel::runtime
