// Runs one thread at a time, as a chooser directs.
//
// Exactly one party has the floor: a thread, or the monitor while no thread can run. Only it touches the scheduler.
// A thread that waits in code with no hooks loses the floor to the monitor, and is "away" until its next operation.
#include "recorder/runtime/core/debugger.hpp"
#include "recorder/runtime/core/ending.hpp"
#include "recorder/runtime/core/entry.hpp"
#include "recorder/runtime/core/scout.hpp"
#include "recorder/runtime/core/single_step.hpp"
#include "recorder/runtime/core/thread_table.hpp"
#include "recorder/runtime/engine/chooser.hpp"
#include "recorder/runtime/engine/deadlock.hpp"
#include "recorder/runtime/engine/handover.hpp"
#include "recorder/runtime/engine/monitor.hpp"
#include "recorder/runtime/engine/virtual_time.hpp"
#include "recorder/runtime/memory/weak_memory.hpp"
#include "recorder/runtime/snapshot/fibers.hpp"

#include <utility>

namespace unravel::runtime {
namespace {

using Purity = SpinDetector::Purity;

constexpr Nanoseconds longest_blind_run = 200 * millisecond;
constexpr Nanoseconds longest_blind_wait = 10 * second;
constexpr Nanoseconds longest_wait_for_child = 60 * second;
/// While the outside is at work, a sleep takes real time, up to this much.
constexpr Nanoseconds longest_real_sleep = 5 * second;
/// Every so often a stuck thread gets a lap anyway, in case it waits on memory that we do not see it read.
constexpr std::uint64_t courtesies_per_retry = 64;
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
    return thread->is_running() && reach_of(*thread) != Reach::Inside;
}

bool is_away(const Thread* thread) {
    return thread->is_running() && seat_of(*thread).away;
}

/// The recording may have been stopped while this thread slept where no hook would end the replay.
bool is_past_last_segment(const Thread& thread) {
    const auto segments = session.channel->view(session.plan().segments);
    return session.plan().stop_after_script && !segments.empty() && segments.back().thread == thread.script_index &&
           thread.step >= segments.back().count;
}

void take_seat(const Thread& thread) {
    Seat& seat = seat_of(thread);
    seat.away.store(false, std::memory_order_relaxed);
    seat.probe_requested = false;
    seat.lap_epoch = 0;
}

class ControlledEngine final : public Engine {
public:
    void start() {
        chooser_ = &script_chooser();
        has_breakpoint_ = session.plan().breakpoint.is_set;
        prepare_handover();
    }

    void admit(Thread& thread) override {
        take_seat(thread);
        if (thread.number == 0)
            give_floor_to(thread);
    }

    Attempt await_turn(Thread& self) override {
        Seat& seat = seat_of(self);
        if (!has_branched_ && may_branch(self))
            before_chance(self);
        if (std::exchange(self.newborn, false)) {
            await_first_turn(self);
        } else if (seat.away) {
            seat.away = false;
            wake_monitor();
            suspend(self);
        } else {
            if (self.operation.patience == Patience::Timed)
                time_.timer_set();
            if (!pass_floor(self, &self))
                suspend(self);
        }
        if (has_breakpoint_)
            break_before_step(self);
        if (self.spin.at_lap())
            seat.lap_epoch = epoch_;
        if (std::exchange(seat.probe_requested, false) && self.spin.purity() == Purity::Unknown)
            begin_stepping(self);
        if (const std::optional<Attempt> attempt = attempt_now(self))
            return *attempt;
        time_.timer_fired(deadline_of(self));
        return Attempt::TimedOut;
    }

    void before_chance(Thread& self) override {
        if (std::exchange(has_branched_, true) || session.plan().mode != protocol::Mode::Random)
            return;
        // The snapshot is taken here, and each run goes on from here with its own seed.
        if (session.on_fibers)
            switch_to_host();
        take_seat(self);
        seed_thread(self);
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
        publish_in_order(thread);
        if (thread.spin.laps() == 0) {
            ++epoch_;
            progressed_ = true;
        }
        floor.steps_in_a_row = floor.last_to_step == &thread ? floor.steps_in_a_row + 1 : 0;
        floor.last_to_step = &thread;
        time_.count_step(thread.operation.kind == Kind::Yield || thread.operation.attempt == Attempt::Busy ||
                         thread.spin.at_lap() || thread.spin.courtesy() != SpinDetector::Courtesy::None);
        chooser_->observe(thread);
        if (!is_scripted_)
            budget_used_ += running_thread_count() > 1 ? lone_step_discount : 1;
    }

    void abandon(Thread& /*thread*/) override {}
    void retire(Thread& self) override {
        pass_floor(self, nullptr);
        leave_for_good(self);
    }
    void nudge(Thread& /*thread*/) override {}

    Nanoseconds now() override { return floor.now; }
    Nanoseconds read_clock(clockid_t clock) override { return time_.read(clock); }
    void clock_was_read(clockid_t clock, Nanoseconds shown) override { VirtualTime::was_shown(clock, shown); }

    void patrol() override {
        if (holder_ != nullptr)
            return;
        // A thread that is away may have changed what a stuck one reads.
        if (anyone_away_)
            ++epoch_;
        const Nanoseconds idle = monotonic_now() - idle_since_;
        if (idle > longest_blind_wait && !away_threads_are_busy() &&
            (idle > longest_wait_for_child || child_processes() != Children::Running))
            give_up(anyone_away_ ? protocol::Limit::BlindWait : protocol::Limit::OutsideWait);
        pass_floor(*previous_, nullptr);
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
        seat_of(thread).away = true;
        thread.gate.release();
        holder_ = nullptr;
        previous_ = &thread;
        idle_since_ = monotonic_now();
    }

private:
    void publish_in_order(Thread& thread) {
        if (session.on_fibers)
            return;
        thread.log.add_ticket(0, next_ticket_++);
        thread.log.publish();
    }

    void give_floor_to(Thread& thread) {
        holder_.store(&thread, std::memory_order_release);
        resume(thread);
    }

    /// Decides who steps after `previous`. Returns true if that is the caller, `self`, who then keeps the floor.
    bool pass_floor(Thread& previous, Thread* self) {
        Readiness state = readiness(previous);
        if (state == Readiness::Blocked && !wait_cycle_)
            wait_cycle_ = is_in_wait_cycle(previous, is_blocked);
        Thread* next = choose(previous, state);
        if (next != nullptr && next == self)
            return true;
        if (session.memory_model == trace::MemoryModel::Tso)
            state = readiness(previous);
        if (self != nullptr && !session.on_fibers && state != Readiness::Ready && state != Readiness::OutOfTime) {
            self->log.add(RecordType::Pause);
            publish_in_order(*self);
        }
        if (next != nullptr) {
            give_floor_to(*next);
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
            return &previous;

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
        if (next != nullptr && must_wait_for_outside(*next))
            return nullptr;
        const bool courteous = state > Readiness::Ready && state < Readiness::Stuck;
        if (next == nullptr || (courteous && ++courtesies_ % courtesies_per_retry == 0))
            if (Thread* stuck = find_unproved_spinner(previous))
                return stuck;
        if (next == nullptr && !session.on_fibers && !anyone_away_ && !may_be_freed_from_outside(is_blocked) &&
            std::ranges::none_of(all_threads(), is_expectant) && std::ranges::none_of(all_threads(), is_runnable))
            report_deadlock();
        return next;
    }

    /// Virtual time must not run away from a child process, or from whatever a descriptor leads to.
    bool must_wait_for_outside(const Thread& next) const {
        const Nanoseconds left = deadline_of(next) - floor.now;
        if (left <= 0 || deadline_of(next) == never || readiness(next) != Readiness::Sleeping)
            return false;
        if (reach_of(next) != Reach::Outside && child_processes() != Children::Running)
            return false;
        return std::ranges::none_of(all_threads(), is_runnable) &&
               (progressed_ || monotonic_now() - idle_since_ < std::min(left, longest_real_sleep));
    }

    /// A thread is only known to spin for ever once it has made a whole lap, under single-stepping if need be, during
    /// which nothing else happened.
    Thread* find_unproved_spinner(const Thread& previous) {
        const auto threads = all_threads();
        for (std::size_t offset = 1; offset <= threads.size(); ++offset) {
            Thread& thread = *threads[(previous.slot + offset) % threads.size()];
            if (is_stuck(thread) && (seat_of(thread).lap_epoch != epoch_ || thread.spin.purity() != Purity::Pure)) {
                seat_of(thread).probe_requested = true;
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
        end_in_deadlock(is_blocked, is_stuck);
    }

    Chooser* chooser_ = nullptr;
    Chooser* successor_ = nullptr; ///< Takes over when the script ends.
    bool is_scripted_ = true;
    bool has_branched_ = false;
    bool has_breakpoint_ = false;
    VirtualTime time_;
    std::atomic<Thread*> holder_{nullptr}; ///< Null while the monitor has the floor.
    Thread* previous_ = nullptr;           ///< Who had it before the monitor.
    std::uint32_t next_ticket_ = 0;
    std::uint64_t epoch_ = 0; ///< Counts the steps that are not part of a cycle.
    std::uint64_t budget_used_ = 0;
    std::uint64_t courtesies_ = 0;
    bool wait_cycle_ = false;
    bool anyone_away_ = false;
    Nanoseconds idle_since_ = 0;
    bool progressed_ = false; ///< A step outside a cycle has been made since then.
};

UNRAVEL_SNAPSHOT_DATA constinit ControlledEngine engine;

} // namespace

Engine& controlled_engine() {
    engine.start();
    return engine;
}

} // namespace unravel::runtime
