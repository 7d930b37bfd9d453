// The chooser of 'explore'.
//
// Most steps touch memory that no other thread wants, and a switch there would only repeat a schedule. So it considers
// a switch only at a "point" (see tactic.hpp), and leaves to a tactic which thread should go then. What all tactics
// share is here: when a sleeper wakes early, when buffered stores land, and that no thread is held back for ever.
#include "recorder/runtime/engines/chooser.hpp"
#include "recorder/runtime/engines/real_time.hpp"
#include "recorder/runtime/engines/stall_budget.hpp"
#include "recorder/runtime/engines/tactic.hpp"
#include "recorder/runtime/models/weak_memory.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {
namespace {

using protocol::Strategy;

constexpr std::uint64_t odds_of_early_wake = 8;
constexpr std::uint64_t odds_at_own_stack = 8;
constexpr std::uint64_t odds_at_quiet_place = 64;
/// Threads that poll must not keep one that is held waiting for ever.
constexpr std::uint64_t odds_of_relenting = 16;

/// A long timeout on file descriptors, or a long alarm, is a guard against hanging, and a wait for the outside takes
/// real time.
bool may_wake_early(const Thread& sleeper) {
    const Operation& wait = sleeper.operation;
    return !RealTime::applies() &&
           (wait.polling == nullptr || (deadline_of(sleeper) < wait.deadline && trace::is_on_descriptor(wait.kind)) ||
            (deadline_of(sleeper) - scheduler.now < second / 2 && reach_of(sleeper) != Reach::Outside)) &&
           stall_budget.allows_timeout_of(sleeper);
}

Tactic& start_tactic() {
    constexpr std::array rotation{Strategy::Pos,  Strategy::Pos,  Strategy::Pct,  Strategy::Pct,  Strategy::Surw,
                                  Strategy::Surw, Strategy::Race, Strategy::Race, Strategy::Race, Strategy::Walk};
    const protocol::Plan& plan = session.plan();
    if (plan.guidance.sites.count == 0)
        return ranking.random.one_in(2) ? pos_tactic() : walk_tactic();
    switch (plan.strategy == Strategy::Rotate ? rotation[ranking.random.below(rotation.size())] : plan.strategy) {
    case Strategy::Pos:
        return pos_tactic();
    case Strategy::Pct:
        return pct_tactic();
    case Strategy::Surw:
        return surw_tactic();
    case Strategy::Race:
        return race_tactic();
    default:
        return walk_tactic();
    }
}

class RandomChooser final : public Chooser {
public:
    void start() {
        ranking.start(session.seed);
        tactic_ = &start_tactic();
        for (const Thread* thread : all_threads())
            admit(*thread);
        // With many threads, those that are created late would otherwise hardly ever meet the early ones.
        creates_all_first_ = ranking.random.one_in(2);
        odds_of_landing_ = std::uint64_t{2} << 3 * ranking.random.below(4);
        at_point_ = false;
    }

    Thread* pick(Thread& previous, Readiness state) override {
        at_point_ = state != Readiness::Absent && is_point(previous);
        if (session.memory_model == trace::MemoryModel::Tso && (at_point_ || state != Readiness::Runnable)) {
            land_stores(state);
            state = readiness(previous);
        }
        const bool looks_around = at_point_ && tactic_->arrive(previous);
        if (state == Readiness::Runnable && !looks_around)
            return &previous;
        if (state > Readiness::Runnable && state < Readiness::Blocked)
            yield(previous, state);
        at_point_ = true;
        Thread* next = best_thread(previous, state);
        return next != nullptr ? next : pick_fairly(previous, state);
    }

    void observe(const Thread& thread) override {
        if (thread.operation.kind == Kind::Spawn)
            admit(*find_thread(static_cast<std::uint32_t>(thread.operation.value)));
        ranking.set_held(thread, false);
        if (at_point_ && thread.operation.address != 0)
            tactic_->stepped(thread);
    }

    bool is_scripted() const override { return false; }

private:
    static void admit(const Thread& thread) {
        ranking.redraw(thread);
        ranking.set_held(thread, false);
    }

    bool is_point(const Thread& thread) const {
        const Operation& next = thread.operation;
        if (running_thread_count() == 1 || (next.kind == Kind::Spawn && creates_all_first_))
            return false;
        if (next.kind == Kind::Exit || (next.drains && !thread.stores.is_empty()))
            return true;
        if (!trace::is_access(next.kind) || next.source != 0)
            return next.address != 0;
        const auto quiet = session.channel->view(session.plan().guidance.quiet_pcs);
        if (std::ranges::binary_search(quiet, stable_address(next.pc)))
            return ranking.random.one_in(odds_at_quiet_place);
        // A thread's stack is nearly always private, but a new thread is often handed a pointer into it.
        const bool is_known = session.plan().guidance.sites.count != 0;
        return is_known || next.order != Order::Plain || !thread.stack.contains(next.address) ||
               ranking.random.one_in(odds_at_own_stack);
    }

    void land_stores(Readiness state) const {
        constexpr std::uint64_t odds_while_waiting = 4;
        const bool waits = state > Readiness::Runnable && state < Readiness::Blocked;
        for (Thread* thread : all_threads())
            if (!thread->stores.is_empty() &&
                ranking.random.one_in(waits ? std::min(odds_of_landing_, odds_while_waiting) : odds_of_landing_))
                for (std::uint64_t count = 1 + ranking.random.below(thread->stores.entries().size()); count > 0;
                     --count)
                    flush_store(*thread);
    }

    static void yield(const Thread& thread, Readiness state) {
        if (state != Readiness::Sleeping)
            ranking.lower(thread);
        if (ranking.random.one_in(odds_of_relenting))
            admit(*all_threads()[ranking.random.below(all_threads().size())]);
    }

    Thread* best_thread(Thread& previous, Readiness state) {
        const bool wakes_early = ranking.random.one_in(odds_of_early_wake);
        Thread* best = nullptr;
        Thread* best_held = nullptr;
        Thread* sleeper = nullptr;
        for (Thread* thread : all_threads()) {
            Thread*& rival = ranking.is_held(*thread) ? best_held : best;
            if (!thread->is_running() || (rival != nullptr && ranking.priority(*thread) <= ranking.priority(*rival)))
                continue;
            const Readiness own = thread == &previous ? state : readiness(*thread);
            const bool may_wake = own == Readiness::Sleeping && may_wake_early(*thread);
            if (own == Readiness::Runnable || (may_wake && wakes_early))
                rival = thread;
            else if (may_wake && (sleeper == nullptr || deadline_of(*thread) < deadline_of(*sleeper)))
                sleeper = thread;
        }
        if (best != nullptr || best_held == nullptr)
            return best;
        // A thread that is held may well be slower than a sleep.
        if (sleeper != nullptr && !ranking.random.one_in(odds_of_early_wake))
            return sleeper;
        Thread* released = tactic_->release();
        return released != nullptr ? released : best_held;
    }

    Tactic* tactic_ = nullptr;
    std::uint64_t odds_of_landing_ = 0;
    bool creates_all_first_ = false;
    bool at_point_ = false; ///< The step in hand is one.
};

constinit RandomChooser chooser;

} // namespace

Chooser& random_chooser() {
    chooser.start();
    return chooser;
}

} // namespace unravel::runtime
