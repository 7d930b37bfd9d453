// The engine of replay, reorder, bisect, explore and a serial recording: one thread runs at a time, as a chooser
// directs.
//
// Exactly one party has the "turn": a thread, or the monitor while no thread can run. Only it touches the scheduler, so
// nothing here needs a lock. A thread decides at each of its hooks who steps next, and if that is itself, no switch
// takes place. Time is virtual, so a sleep costs nothing and a timeout is a choice like any other. Only a recording
// keeps to real time (see real_time.hpp).
//
// A thread can also wait in code that has no hooks, where it would keep the turn for good. The monitor then takes the
// turn from it, and the thread is "away" until its next operation. A deadlock is declared only when no thread is away,
// nothing outside could free one, and each spinning thread has been proved to spin for ever.
#include "recorder/runtime/engines/chooser.hpp"
#include "recorder/runtime/engines/deadlock.hpp"
#include "recorder/runtime/engines/engines.hpp"
#include "recorder/runtime/engines/race_screen.hpp"
#include "recorder/runtime/engines/real_time.hpp"
#include "recorder/runtime/engines/virtual_time.hpp"
#include "recorder/runtime/models/weak_memory.hpp"
#include "recorder/runtime/outside/facts.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/step/handlers.hpp"
#include "recorder/runtime/system/kernel_status.hpp"
#include "recorder/runtime/thread/debugger.hpp"
#include "recorder/runtime/thread/ending.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <utility>

namespace unravel::runtime {
namespace {

using Purity = SpinDetector::Purity;

constexpr Nanoseconds longest_blind_run = 200 * millisecond;
constexpr Nanoseconds longest_blind_wait = 10 * second;
constexpr Nanoseconds longest_wait_for_child = 60 * second;
/// While the outside is at work, a sleep takes real time, up to this much.
constexpr Nanoseconds longest_real_sleep = 5 * second;
/// A program that is shutting down has done so by then, and one that idles for longer is waiting for its next request.
constexpr Nanoseconds longest_sleep_past_record = 5 * second;
/// In real time, for a thread that is away, and may only be computing.
constexpr Nanoseconds longest_wait_past_record = second;
/// Every so often a stuck thread gets an iteration anyway, in case it waits on memory that we do not see it read.
constexpr std::uint64_t yields_per_retry = 64;
/// A step with no other thread alive counts this much less towards the limit.
constexpr std::uint64_t lone_step_discount = 16;

bool is_blocked(const Thread& thread) {
    return readiness(thread) == Readiness::Blocked;
}

bool is_stuck(const Thread& thread) {
    return readiness(thread) == Readiness::Stuck;
}

bool is_runnable(const Thread* thread) {
    return readiness(*thread) < Readiness::Sleeping;
}

bool is_expectant(const Thread* thread) {
    return thread->is_running() && reach_of(*thread) > Reach::Unrecorded;
}

bool is_away(const Thread* thread) {
    return thread->is_running() && status_of(*thread).away;
}

/// The recording may have been stopped while this thread slept where no hook would end the replay.
bool is_past_last_segment(const Thread& thread) {
    const auto segments = session.channel->view(session.plan().segments);
    return session.plan().stop_after_script && !segments.empty() && segments.back().thread == thread.script_index &&
           thread.step >= segments.back().count;
}

void reset_status(const Thread& thread) {
    ThreadStatus& status = status_of(thread);
    status.away.store(false, std::memory_order_relaxed);
    status.probe_requested = false;
    status.iteration_epoch = 0;
}

class ControlledEngine final : public Engine {
public:
    void start() {
        chooser_ = &script_chooser();
        has_breakpoint_ = session.plan().breakpoint.is_set;
        is_real_ = RealTime::applies();
        session.backend->prepare_turns();
    }

    void admit(Thread& thread) override {
        reset_status(thread);
        if (thread.number == 0)
            give_turn_to(thread);
    }

    Attempt await_turn(Thread& self) override {
        ThreadStatus& status = status_of(self);
        if (!has_branched_ && may_branch(self))
            before_chance(self);
        const bool awaits_time = self.operation.deadline != never || self.operation.polling != nullptr;
        if (awaits_time)
            time_.wait_begins();
        if (std::exchange(self.newborn, false)) {
            session.backend->await_first_turn(self);
        } else if (status.away) {
            status.away = false;
            session.backend->request_tick();
            session.backend->suspend(self);
        } else {
            if (self.operation.blocking == Blocking::Timed)
                time_.timer_set();
            if (!pass_turn(self, &self))
                session.backend->suspend(self);
        }
        UNRAVEL_CHECK(holder_ == &self);
        if (awaits_time)
            time_.wait_ends();
        if (has_breakpoint_)
            break_before_step(self);
        if (self.spin.ends_iteration())
            status.iteration_epoch = epoch_;
        if (std::exchange(status.probe_requested, false) && self.spin.purity() == Purity::Unknown)
            session.backend->probe_cycle(self);
        if (const std::optional<Attempt> attempt = attempt_now(self))
            return *attempt;
        UNRAVEL_CHECK(!waits_for_ever(self) || self.operation.polling != nullptr);
        if (!is_real_)
            time_.timer_fired(self);
        return Attempt::TimedOut;
    }

    void before_chance(Thread& self) override {
        if (std::exchange(has_branched_, true) || (session.plan().mode != protocol::Mode::Random && !is_real_))
            return;
        // Each run goes on from here with its own seed.
        session.backend->at_branch_point();
        reset_status(self);
        seed_thread(self);
        screens_races_ = session.channel->extension().screens_races;
        if (screens_races_)
            begin_race_screen();
        successor_ = &random_chooser();
    }

    void commit_flush(Thread& thread) override {
        publish_in_order(thread);
        ++epoch_;
        progressed_ = true;
        wait_cycle_ =
            wait_cycle_ || (thread.stores.is_empty() && is_blocked(thread) && is_in_wait_cycle(thread, is_blocked));
    }

    void commit(Thread& thread, bool /*changed_memory*/) override {
        UNRAVEL_CHECK(holder_ == &thread);
        publish_in_order(thread);
        if (thread.spin.iterations() == 0) {
            ++epoch_;
            progressed_ = true;
        }
        scheduler.steps_in_a_row = scheduler.last_to_step == &thread ? scheduler.steps_in_a_row + 1 : 0;
        scheduler.last_to_step = &thread;
        if (!is_real_)
            time_.count_step(thread.operation.kind == Kind::Yield || thread.operation.attempt == Attempt::Busy ||
                             thread.spin.ends_iteration() ||
                             thread.spin.switch_hint() != SpinDetector::SwitchHint::None);
        chooser_->observe(thread);
        if (screens_races_ && !passes_race_screen(thread))
            session.backend->before_ending(trace::Verdict::Race);
        if (!is_scripted_)
            budget_used_ += running_thread_count() > 1 ? lone_step_discount : 1;
    }

    void abandon(Thread& /*thread*/) override {}
    void retire(Thread& self) override {
        pass_turn(self, nullptr);
        session.backend->leave_for_good(self);
    }
    void nudge(Thread& /*thread*/) override {}

    void after_sending_signal(Thread& self) override {
        for (const Thread* thread : all_threads())
            if (holder_ == &self && thread != &self && thread->is_running() && !is_away(thread))
                session.backend->let_signals_reach(*thread);
    }

    bool replays_signals() const override { return session.plan().mode == protocol::Mode::Exact && is_scripted_; }

    Nanoseconds now() override { return is_real_ ? RealTime::catch_up() : scheduler.now.load(); }
    Nanoseconds read_clock(clockid_t clock) override {
        return is_real_ ? real_clock(clock) : time_.read(clock, holder_ == owning_thread);
    }
    void clock_was_read(clockid_t clock, Nanoseconds shown) override {
        if (!is_real_)
            VirtualTime::was_shown(clock, shown);
    }

    void on_tick() override {
        if (holder_ != nullptr)
            return;
        // A thread that is away may have changed what a stuck one reads.
        if (anyone_away_)
            ++epoch_;
        const Nanoseconds idle = monotonic_now() - idle_since_;
        if (!is_real_ && idle > longest_blind_wait && !away_threads_are_busy() &&
            (idle > longest_wait_for_child || session.backend->child_processes() != Children::Running))
            give_up(anyone_away_ ? protocol::Limit::BlindWait : protocol::Limit::OutsideWait);
        pass_turn(*previous_, nullptr);
    }

    void on_stall(Thread& thread, const Stall& stall) override {
        if (holder_ != &thread || (running_thread_count() == 1 && !is_past_last_segment(thread)))
            return;
        // Printing can sleep until the launcher has read the pipe, which depends on no other thread.
        const bool printing = thread.unsettled && thread.operation.kind == Kind::Output;
        const bool waits = stall.processor_time >= longest_blind_run ||
                           ((!printing || stall.duration >= second) && kernel_thread_status(thread.tid).asleep);
        if (!waits || !thread.gate.seize(stall.mark))
            return;
        settle(thread);
        drain_running_thread(thread);
        thread.log.add(RecordType::BlindWait);
        thread.log.add(RecordType::Pause);
        publish_in_order(thread);
        status_of(thread).away_since = monotonic_now();
        status_of(thread).away = true;
        thread.gate.release();
        holder_ = nullptr;
        previous_ = &thread;
        idle_since_ = monotonic_now();
        progressed_ = false;
    }

private:
    void publish_in_order(Thread& thread) {
        if (thread.log.is_muted())
            return;
        thread.log.add_ticket(0, next_ticket_++);
        thread.log.publish();
    }

    void give_turn_to(Thread& thread) {
        holder_.store(&thread, std::memory_order_release);
        session.backend->resume(thread);
    }

    /// Decides who steps after `previous`. Returns true if that is the caller, `self`, who then keeps the scheduler.
    bool pass_turn(Thread& previous, Thread* self) {
        if (is_real_) {
            real_time_.pace(previous);
            RealTime::catch_up();
        }
        Readiness state = readiness(previous);
        if (state == Readiness::Blocked && !wait_cycle_)
            wait_cycle_ = is_in_wait_cycle(previous, is_blocked);
        Thread* next = choose(previous, state);
        UNRAVEL_CHECK(next == nullptr || (next->is_running() && !status_of(*next).away));
        if (next != nullptr && next == self)
            return true;
        if (session.memory_model == trace::MemoryModel::Tso)
            state = readiness(previous);
        if (self != nullptr && state != Readiness::Runnable && state != Readiness::Preempted) {
            self->log.add(RecordType::Pause);
            publish_in_order(*self);
        }
        if (next != nullptr) {
            give_turn_to(*next);
        } else if (holder_ != nullptr) {
            if (std::exchange(progressed_, false))
                idle_since_ = monotonic_now();
            previous_ = &previous;
            holder_ = nullptr;
        }
        return false;
    }

    Thread* choose(Thread& previous, Readiness state) {
        const std::uint64_t max_steps = session.plan().max_steps;
        if (max_steps != 0 && budget_used_ / lone_step_discount >= max_steps)
            give_up(protocol::Limit::Steps);
        // An exact script comes from a run that kept to the regions, though it may list unrelated steps within them.
        const bool exact = session.plan().mode == protocol::Mode::Exact && is_scripted_;
        if (previous.atomic_depth > 0 && state < Readiness::Stuck && !exact)
            return is_real_ && !RealTime::wait_for(previous) ? nullptr : &previous;

        if (successor_ != nullptr && !chooser_->is_scripted())
            chooser_ = std::exchange(successor_, nullptr);
        Thread* next = chooser_->pick(previous, state);
        if (next == nullptr) {
            // Look before picking again: a thread that comes back in between must not be missed by both.
            anyone_away_ = std::ranges::any_of(all_threads(), is_away);
            next = chooser_->pick(previous, readiness(previous));
        }
        is_scripted_ = is_scripted_ && chooser_->is_scripted();
        if (is_scripted_)
            return next;
        if (wait_cycle_)
            report_deadlock();
        if (is_real_)
            return in_real_time(next, previous, state);
        if (next != nullptr && must_wait_for_outside(*next))
            return nullptr;
        if (Thread* stuck = spinner_to_retry(next, previous, state))
            return stuck;
        if (session.is_sealed && session.plan().mode != protocol::Mode::Exact && is_past_record(next))
            if (Thread* signalled = go_on_past_record())
                return is_away(signalled) ? next : signalled;
        if (next == nullptr && is_deadlocked())
            report_deadlock();
        return next;
    }

    Thread* in_real_time(Thread* next, Thread& previous, Readiness state) {
        const bool is_idle = next == nullptr || !RealTime::is_due(*next);
        // A stuck thread may wait for what we do not see, and the next sleeper may be far off.
        Thread* const stuck = spinner_to_retry(is_idle ? nullptr : next, previous, state);
        if (stuck != nullptr && RealTime::is_due(*stuck))
            return stuck;
        if (next == nullptr && stuck == nullptr && is_deadlocked() &&
            (!could_be_freed_by_signal(is_blocked) ||
             (holder_ == nullptr && monotonic_now() - idle_since_ > longest_wait_for_signal)))
            report_deadlock();
        return next != nullptr && RealTime::wait_for(*next) ? next : nullptr;
    }

    Thread* spinner_to_retry(const Thread* next, const Thread& previous, Readiness state) {
        const bool yields = state > Readiness::Runnable && state < Readiness::Stuck;
        return next == nullptr || (yields && ++yields_ % yields_per_retry == 0) ? find_unproved_spinner(previous)
                                                                                : nullptr;
    }

    /// For when the chooser has found no thread to run.
    bool is_deadlocked() const {
        return !anyone_away_ && !may_be_freed_from_outside(is_blocked) &&
               std::ranges::none_of(all_threads(), is_expectant) && std::ranges::none_of(all_threads(), is_runnable);
    }

    /// Whether a sealed run can only wait from here on. A server with a timer never blocks, so a while asleep counts
    /// too.
    bool is_past_record(const Thread* next) {
        if (next == nullptr)
            return std::ranges::none_of(all_threads(), is_runnable) &&
                   (!anyone_away_ || (holder_ == nullptr && monotonic_now() - idle_since_ > longest_wait_past_record));
        if (scheduler.now >= end_of_record() && readiness(*next) == Readiness::Sleeping)
            slept_past_record_ = std::min(slept_past_record_ + deadline_of(*next) - scheduler.now, never);
        return slept_past_record_ > longest_sleep_past_record && std::ranges::none_of(all_threads(), is_runnable);
    }

    /// Returns a thread that a recorded signal has yet to reach. Failing that, it ends a run that waits for input.
    static Thread* go_on_past_record() {
        for (Thread* thread : all_threads())
            if (thread->is_running() && hasten_scripted_signal(*thread))
                return thread;
        for (const Thread* thread : all_threads())
            if (thread->is_running() && !is_away(thread) && thread->operation.polling != nullptr &&
                !thread->has_signal_due())
                thread->operation.polling->lack_input(*thread);
        return nullptr;
    }

    /// Virtual time must not run away from a child process, from whatever a descriptor leads to, or from unseen work.
    bool must_wait_for_outside(const Thread& next) const {
        const Nanoseconds left = deadline_of(next) - scheduler.now;
        if (left <= 0 || deadline_of(next) == never || readiness(next) != Readiness::Sleeping)
            return false;
        if (std::ranges::any_of(all_threads(), is_expected_back) && !stall_budget.allows_timeout_of(next))
            return progressed_ || monotonic_now() - idle_since_ < left;
        if (reach_of(next) != Reach::Outside && session.backend->child_processes() != Children::Running)
            return false;
        return std::ranges::none_of(all_threads(), is_runnable) &&
               (progressed_ || monotonic_now() - idle_since_ < std::min(left, longest_real_sleep));
    }

    /// A thread is only known to spin for ever once it has made a whole iteration, under single-stepping if need be,
    /// during which nothing else happened.
    Thread* find_unproved_spinner(const Thread& previous) {
        const auto threads = all_threads();
        for (std::size_t offset = 1; offset <= threads.size(); ++offset) {
            Thread& thread = *threads[(previous.slot + offset) % threads.size()];
            if (is_stuck(thread) &&
                (status_of(thread).iteration_epoch != epoch_ || thread.spin.purity() != Purity::Pure) &&
                (RealTime::applies() || stall_budget.allows_timeout_of(thread))) {
                status_of(thread).probe_requested = true;
                return &thread;
            }
        }
        return nullptr;
    }

    static bool away_threads_are_busy() {
        return std::ranges::any_of(all_threads(), [](const Thread* thread) {
            return is_away(thread) && processor_time(thread->tid) > longest_blind_wait / 2 &&
                   !kernel_thread_status(thread->tid).asleep;
        });
    }

    [[noreturn]] static void report_deadlock() {
        claim_ending(trace::Verdict::Deadlock);
        session.channel->extension().could_be_signalled = could_be_freed_by_signal(is_blocked);
        end_in_deadlock(is_blocked, is_stuck);
    }

    Chooser* chooser_ = nullptr;
    Chooser* successor_ = nullptr; ///< Takes over when the script ends.
    bool is_scripted_ = true;
    bool has_branched_ = false;
    bool has_breakpoint_ = false;
    bool is_real_ = false;
    bool screens_races_ = false;
    VirtualTime time_;
    RealTime real_time_;
    std::atomic<Thread*> holder_{nullptr}; ///< Null while the monitor has the scheduler.
    Thread* previous_ = nullptr;           ///< Who had it before the monitor.
    std::uint32_t next_ticket_ = 0;
    std::uint64_t epoch_ = 0; ///< Counts the steps that are not part of a cycle.
    std::uint64_t budget_used_ = 0;
    std::uint64_t yields_ = 0;
    bool wait_cycle_ = false;
    bool anyone_away_ = false;
    Nanoseconds idle_since_ = 0;
    Nanoseconds slept_past_record_ = 0;
    bool progressed_ = false; ///< A step outside a cycle has been made since then.
};

UNRAVEL_SNAPSHOT_DATA constinit ControlledEngine engine;

} // namespace

Engine& controlled_engine() {
    engine.start();
    return engine;
}

} // namespace unravel::runtime
