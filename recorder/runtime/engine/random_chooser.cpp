// Runs the ready thread with the highest random priority. The seed decides how priorities change:
//
// - A walk draws all of them again at random moments, so it is good at bugs that need many switches.
// - Partial-order sampling (Yuan, Yang and Gu, CAV 2018) draws one for each operation, and again for the operations
//   that conflict with a step just made, so it can hold one thread back for long.
#include "recorder/runtime/core/session.hpp"
#include "recorder/runtime/core/thread_table.hpp"
#include "recorder/runtime/engine/chooser.hpp"
#include "recorder/runtime/engine/engine.hpp"

namespace unravel::runtime {
namespace {

/// Switches thin out as a run goes on, so that a long one costs little more than its steps.
constexpr std::uint64_t steps_per_thinning = 4000;
constexpr std::uint64_t odds_of_early_wake = 8;
constexpr std::uint64_t odds_at_own_stack = 8;

/// A long timeout on file descriptors is a guard against hanging, and a wait for the outside takes real time.
bool may_wake_early(const Thread& sleeper) {
    const Operation& wait = sleeper.operation;
    return wait.polling == nullptr || deadline_of(sleeper) < wait.deadline ||
           (wait.deadline - floor.now < second / 2 && reach_of(sleeper) != Reach::Outside);
}

class RandomChooser final : public Chooser {
public:
    void seed(std::uint64_t seed) {
        random_ = Random(seed);
        samples_partial_orders_ = random_.one_in(2);
        odds_ = samples_partial_orders_ ? 1 : std::uint64_t{1} << random_.below(8);
    }

    Thread* pick(Thread& previous, Readiness state) override {
        if (state == Readiness::Ready && !considers_switch(previous))
            return &previous;
        const bool wakes_early = random_.one_in(odds_of_early_wake);
        Thread* best = nullptr;
        for (Thread* thread : all_threads()) {
            const Readiness own = thread == &previous ? state : readiness(*thread);
            if (own != Readiness::Ready && !(own == Readiness::Sleeping && wakes_early && may_wake_early(*thread)))
                continue;
            std::uint64_t& priority = priorities_[thread->slot];
            if (priority == 0 || !samples_partial_orders_)
                priority = random_.next();
            if (best == nullptr || priority > priorities_[best->slot])
                best = thread;
        }
        // Threads that poll must not keep one with a low priority waiting for ever.
        if (state != Readiness::Ready && state != Readiness::Blocked && random_.one_in(odds_of_early_wake))
            priorities_[all_threads()[random_.below(all_threads().size())]->slot] = 0;
        return best != nullptr ? best : pick_fairly(previous, state);
    }

    void observe(const Thread& thread) override {
        ++steps_;
        priorities_[thread.slot] = 0;
        const Operation& done = thread.operation;
        if (!samples_partial_orders_ || done.address == 0 || thread.stack.contains(done.address))
            return;
        for (const Thread* other : all_threads())
            if (other->operation.address == done.address &&
                (done.kind != Kind::Read || other->operation.kind != Kind::Read))
                priorities_[other->slot] = 0;
    }

    bool is_scripted() const override { return false; }

private:
    bool considers_switch(const Thread& thread) {
        const Operation& next = thread.operation;
        if (running_thread_count() == 1 || (next.address == 0 && next.kind != Kind::Exit))
            return false;
        // A thread's stack is nearly always private, but a new thread is often handed a pointer into it.
        const bool likely_private = next.order == Order::Plain && trace::is_access(next.kind) &&
                                    thread.stack.contains(next.address) && next.source == 0;
        return random_.one_in(odds_ * (likely_private ? odds_at_own_stack : 1) * (1 + steps_ / steps_per_thinning));
    }

    Random random_;
    bool samples_partial_orders_ = false;
    std::uint64_t odds_ = 0;
    std::uint64_t steps_ = 0;
    std::array<std::uint64_t, protocol::max_slots> priorities_{}; ///< 0 is "draw again".
};

constinit RandomChooser chooser;

} // namespace

Chooser& random_chooser() {
    chooser.seed(session.plan().seed);
    return chooser;
}

} // namespace unravel::runtime
