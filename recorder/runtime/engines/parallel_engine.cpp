// The engine of 'record': threads run at once, as they would without unravel, and yet the log has an exact order.
//
// A global counter would give that order, but every core would fight over it, and the bugs that need real overlap would
// vanish. Only operations on the same memory need an order at all. So each operation holds the stripes of its memory
// from its hook until it is done, and takes the next ticket of each (see ordering/stripes.hpp).
//
// An operation that is not ready gives up its stripes and sleeps. Whoever next commits an operation on that address
// wakes it. No thread ever sees the state of all the others, so deadlocks are left to deadlock_watch.cpp.
#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/engines/deadlock_watch.hpp"
#include "recorder/runtime/engines/engines.hpp"
#include "recorder/runtime/ordering/private_memory.hpp"
#include "recorder/runtime/ordering/runner.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/kernel_status.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {
namespace {

using protocol::KeyType;
using Purity = SpinDetector::Purity;

/// A thread that unravel does not manage can post a semaphore with no hook, so sleepers look again now and then.
constexpr Nanoseconds longest_sleep = 50 * millisecond;
constexpr Nanoseconds longest_poll = 2 * millisecond;
/// Finding out where a descriptor leads takes many system calls.
constexpr std::uint32_t polls_per_judgement = 16;
/// No access takes this long, so a thread that has run for so long since its hook has done it.
constexpr Nanoseconds longest_access = 20 * millisecond;
constexpr std::uint64_t iterations_before_pacing = 50;
constexpr std::uint64_t iterations_before_probe = iterations_before_pacing + 4;
/// Past this many steps, a thread that yields also spins for a moment, so that the one it waits for gets some way
/// ahead.
constexpr std::uint64_t steps_of_a_long_run = 100'000;

std::size_t ordered_size(const Operation& operation) {
    // Freeing a large block would otherwise stop every thread.
    if (operation.kind == Kind::Free)
        return std::min(operation.size, trace::max_value_size);
    return trace::is_access(operation.kind) ? operation.size : 1;
}

void choose_stripes(const Thread& self, StripeSet& stripes) {
    const Operation& operation = self.operation;
    stripes.clear();
    // An access through a null pointer needs none: it is about to fault.
    if (operation.address != 0)
        stripes.add(operation.address, ordered_size(operation));
    if (operation.source != 0)
        stripes.add(operation.source, operation.size);
    if (trace::is_on_thread(operation.kind))
        stripes.add(protocol::make_key(KeyType::ThreadTable), 1);
    if (operation.is_on_futex)
        stripes.add(protocol::make_key(KeyType::Futexes), 1);
    if (operation.cancellable)
        stripes.add(key_of(self), 1);
}

void log_pause(Thread& self) {
    self.log.add(RecordType::Pause);
    self.log.publish();
}

void wake(Runner& runner) {
    runner.blocked = false;
    ++runner.wakeups;
    futex_wake(runner.wakeups);
}

void stop_if_ended(Runner& runner) {
    if (!session.channel->ending.claimed)
        return;
    runner.still = true;
    sleep_for_ever();
}

/// Widens the windows between accesses. The odds and the length differ from run to run, since no one setting suits
/// every bug, and delays thin out so that a long run takes little longer.
void delay_at_random(Thread& self) {
    constexpr std::uint64_t steps_per_thinning = 256;
    const Operation& operation = self.operation;
    Random settings(session.plan().seed);
    const std::uint64_t odds = (std::uint64_t{1} << settings.below(4)) * (1 + self.step / steps_per_thinning);
    const auto longest = static_cast<std::uint64_t>(4 * microsecond) << settings.below(7);
    if (operation.address == 0 || !self.random.one_in(self.stack.contains(operation.address) ? 8 * odds : odds))
        return;
    const Nanoseconds until = monotonic_now() + static_cast<Nanoseconds>(self.random.below(longest));
    do
        yield_processor();
    while (monotonic_now() < until);
}

/// A loop that is proved to do nothing need not fill the log, nor keep a core from the thread that it waits for.
void pace_cycle(Thread& self, Runner& runner) {
    constexpr int sleeps_per_iteration = 10;
    // Single-stepping is dear, and most waits are for a thread that has only lost its core for a moment.
    if (self.spin.purity() == Purity::Unknown &&
        (self.spin.iterations() >= iterations_before_probe || self.spin.cycle_sleeps()))
        session.backend->probe_cycle(self);
    if (self.spin.purity() == Purity::Pure)
        ++runner.pure_iterations;
    else if (self.spin.purity() != Purity::Unknown || self.spin.iterations() < iterations_before_pacing)
        return;
    for (int sleeps = 0; sleeps < sleeps_per_iteration && !self.spin.watched_memory_changed(); ++sleeps)
        sleep_for(20 * microsecond);
}

/// Most locks are held for a moment, and sleeping costs far more. This only looks, so it needs no stripe.
void spin_while_locked(const Thread& self) {
    constexpr int looks = 100;
    for (int look = 0; look < looks && self.operation.size == sizeof(pthread_mutex_t) &&
                       load_scalar(self.operation.address, sizeof(int)) != 0;
         ++look)
        processor::relax();
}

class ParallelEngine final : public Engine {
public:
    void admit(Thread& thread) override { runner_of(thread).pure_iterations = 0; }

    Attempt await_turn(Thread& self) override {
        Runner& runner = runner_of(self);
        const Operation& operation = self.operation;
        if (self.spin.ends_iteration() || operation.kind == Kind::Yield ||
            self.spin.switch_hint() == SpinDetector::SwitchHint::Yield)
            log_pause(self);
        if (self.spin.ends_iteration())
            pace_cycle(self, runner);
        for (int pauses = 0;
             operation.kind == Kind::Yield && operation.value == 0 && self.step > steps_of_a_long_run && pauses < 400;
             ++pauses)
            processor::relax();
        if (session.plan().mode == protocol::Mode::ParallelDelayed)
            delay_at_random(self);

        // Its line and its stripe's then come from the other core together.
        __builtin_prefetch(pointer_to(operation.address));
        choose_stripes(self, runner.stripes);
        const bool is_on_memory = trace::may_be_private(operation.kind);
        self.accesses += is_on_memory ? 1 : 0;
        const bool takes_over = is_on_memory && session.skips_private && claim_lines(self, runner.stripes);
        if (operation.kind == Kind::Lock && operation.blocking != Blocking::Tries)
            spin_while_locked(self);
        for (std::uint32_t sleeps = 0;; ++sleeps) {
            const bool paused = sleeps > 0;
            lock_outside_atomic_regions(self, runner);
            std::optional<Attempt> attempt = attempt_now(self);
            if (!attempt && now() >= deadline_of(self))
                attempt = Attempt::TimedOut;
            if (paused)
                leave_sleepers(self, runner);
            if (attempt) {
                if (paused)
                    runner.blocked = false;
                if (takes_over)
                    take_over_lines(self);
                return *attempt;
            }
            if (!paused)
                log_pause(self);
            sleep_until_woken(self, runner, sleeps);
        }
    }

    void commit(Thread& thread, bool /*changed_memory*/) override {
        Runner& runner = runner_of(thread);
        const Operation& operation = thread.operation;
        if (thread.spin.purity() != Purity::Pure && runner.pure_iterations.load(std::memory_order_relaxed) != 0) {
            runner.pure_iterations = 0;
            ++runner.generation;
        }
        UNRAVEL_CHECK(runner.stripes.is_locked());
        runner.stripes.take_tickets(thread.log);
        thread.log.publish();
        if (!trace::is_access(operation.kind) && operation.address != 0 && stripe_of(operation.address).sleepers > 0)
            for (const Thread* other : all_threads())
                if (runner_of(*other).sleeps_on == operation.address)
                    wake(runner_of(*other));
        // A thread that spins inside its region can only be helped by the others.
        if (thread.atomic_depth == 0 || thread.spin.iterations() > 0)
            leave_region(thread);
        runner.stripes.unlock();
    }

    void abandon(Thread& thread) override {
        if (StripeSet& stripes = runner_of(thread).stripes; stripes.is_locked())
            stripes.unlock();
    }

    void retire(Thread& self) override {
        leave_region(self);
        session.backend->leave_for_good(self);
    }
    void nudge(Thread& thread) override { wake(runner_of(thread)); }

    /// Any of them may be the one that gets it, and counts as blocked again only after it has run.
    void after_sending_signal(Thread& /*self*/) override {
        for (const Thread* thread : all_threads())
            if (runner_of(*thread).blocked)
                wake(runner_of(*thread));
    }

    Nanoseconds now() override { return monotonic_now(); }
    Nanoseconds read_clock(clockid_t clock) override { return real_clock(clock); }
    void clock_was_read(clockid_t /*clock*/, Nanoseconds /*shown*/) override {}

    void on_tick() override { watch_for_deadlock(); }

    void on_stall(Thread& thread, const Stall& stall) override {
        if (!thread.unsettled || !runner_of(thread).stripes.is_wanted())
            return;
        if ((stall.processor_time >= longest_access || kernel_thread_status(thread.tid).asleep) &&
            thread.gate.seize(stall.mark)) {
            settle(thread);
            thread.gate.release();
        }
    }

private:
    /// Takes the operation's stripes at a moment when no other thread is between unravel_atomic_begin and _end.
    static void lock_outside_atomic_regions(const Thread& self, Runner& runner) {
        const bool needs_region = self.atomic_depth > 0 || self.operation.kind == Kind::AtomicBegin;
        for (;;) {
            stop_if_ended(runner);
            runner.stripes.lock();
            const Thread* owner = region_owner.load();
            if (owner == &self ||
                (owner == nullptr && (!needs_region || region_owner.compare_exchange_strong(owner, &self))))
                return;
            runner.stripes.unlock();
            yield_processor();
        }
    }

    static void leave_region(const Thread& thread) {
        if (region_owner.load(std::memory_order_relaxed) == &thread)
            region_owner = nullptr;
    }

    static void leave_sleepers(const Thread& self, Runner& runner) {
        if (runner.sleeps_on.exchange(0) != 0)
            --stripe_of(self.operation.address).sleepers;
    }

    /// Gives up the stripes, which the caller holds.
    void sleep_until_woken(const Thread& self, Runner& runner, std::uint32_t sleeps) {
        const Operation& operation = self.operation;
        const std::uint32_t seen = runner.wakeups;
        if (operation.address != 0) {
            runner.sleeps_on = operation.address;
            ++stripe_of(operation.address).sleepers;
        }
        const bool polls = operation.polling != nullptr;
        const bool is_judged = !polls || sleeps % polls_per_judgement == polls_per_judgement - 1;
        if (is_judged && !runner.blocked && waits_for_ever(self) && reach_of(self) == Reach::Inside) {
            ++runner.generation;
            runner.blocked = true;
        }
        runner.polls = polls ? runner.polls + 1 : 0;
        const Nanoseconds longest = polls ? std::min(50 * microsecond * (sleeps + 1), longest_poll) : longest_sleep;
        const Nanoseconds duration = std::clamp(deadline_of(self) - now(), Nanoseconds{0}, longest);
        leave_region(self);
        runner.stripes.unlock();
        runner.still = true;
        futex_wait(runner.wakeups, seen, duration);
        runner.still = false;
    }
};

constinit ParallelEngine engine;

} // namespace

Engine& parallel_engine() {
    return engine;
}

} // namespace unravel::runtime
