#include "recorder/runtime/engines/stall_budget.hpp"

#include "recorder/runtime/engines/readiness.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {
namespace {

/// Half the steps that a run may make by default, so that the work behind a watchdog gets done if any work does.
constexpr std::uint64_t patient_steps = 5'000'000;
/// Where the threads are known to be waiting for the clock, more steps would only make each run slower.
constexpr std::uint64_t hasty_steps = 10'000;

protocol::StallLimit& stall_limit() {
    return session.channel->extension().stall;
}

/// The earliest time at which a thread can run. One that spins in vain does not count.
Nanoseconds next_activity() {
    Nanoseconds earliest = never;
    for (const Thread* thread : all_threads()) {
        const Readiness state = readiness(*thread);
        if (state < Readiness::Sleeping || is_expected_back(thread))
            return scheduler.now;
        if (state == Readiness::Sleeping)
            earliest = std::min(earliest, deadline_of(*thread));
    }
    return earliest;
}

} // namespace

UNRAVEL_SNAPSHOT_DATA constinit StallBudget stall_budget;

Nanoseconds StallBudget::left() const {
    return stall_limit().max_ns <= 0 ? never : std::max<Nanoseconds>(stall_limit().max_ns + added_ - used_, 0);
}

void StallBudget::deny() {
    keeps_clock_waiting_ = true;
    stall_limit().has_mattered.store(true, std::memory_order_relaxed);
}

bool StallBudget::allows_timeout_of(const Thread& sleeper) {
    const Nanoseconds deadline = deadline_of(sleeper);
    if (deadline == never || deadline - scheduler.now <= left() || deadline - next_activity() <= left())
        return true;
    deny();
    return false;
}

void StallBudget::charge_timeout_of(const Thread& sleeper) {
    if (const Nanoseconds deadline = deadline_of(sleeper); deadline != never && deadline > scheduler.now) {
        const Nanoseconds next = next_activity();
        used_ += std::max<Nanoseconds>(deadline - next, 0);
        if (next > scheduler.now) {
            busy_steps_ = 0;
            keeps_clock_waiting_ = false;
        }
    }
    note_use_of_time();
}

Nanoseconds StallBudget::grant(Nanoseconds wanted) {
    const Nanoseconds granted = std::min(wanted, left());
    if (granted < wanted)
        deny();
    used_ = std::min(used_ + granted, never);
    return granted;
}

void StallBudget::count_busy_steps(std::uint64_t steps) {
    if (!keeps_clock_waiting_ || (busy_steps_ += steps) < (stall_limit().waits_busily ? hasty_steps : patient_steps))
        return;
    added_ = std::min(2 * added_ + std::max(stall_limit().max_ns, second), never);
    busy_steps_ = 0;
    keeps_clock_waiting_ = false;
}

void StallBudget::note_use_of_time() const {
    if (stall_limit().max_ns > 0 && used_ > stall_limit().max_ns)
        stall_limit().was_exceeded.store(true, std::memory_order_relaxed);
}

} // namespace unravel::runtime
