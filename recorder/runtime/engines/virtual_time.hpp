#pragma once

#include "recorder/runtime/engines/readiness.hpp"
#include "recorder/runtime/engines/stall_budget.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {

/// Time under the scheduler. It jumps to the deadline of a sleeper that is picked. It also creeps with every step,
/// ever faster while no timer is set or fires, so that busy threads cannot keep a sleeper asleep for ever. What it
/// gains by going faster is a stall, as a jump past a thread that could run is.
class VirtualTime {
public:
    void count_step(bool yielded) {
        constexpr std::uint64_t steps_per_doubling = 20'000;
        constexpr std::uint64_t most_doublings = 14;
        const std::uint64_t weight = yielded ? weight_of_waiting : 1;
        quiet_steps_ += weight;
        // Until something waits for the clock, nothing is gained by hurrying it.
        const bool is_awaited =
            timers_.load(std::memory_order_relaxed) != 0 || readings_.load(std::memory_order_relaxed) != 0;
        creep(static_cast<Nanoseconds>(100 * weight),
              is_awaited ? std::min(quiet_steps_ / steps_per_doubling, most_doublings) : 0, is_awaited ? weight : 0);
    }

    /// These two surround each wait that time can end.
    void wait_begins() { ++timers_; }
    void wait_ends() { --timers_; }

    void timer_set() { quiet_steps_ = 0; }
    void timer_fired(const Thread& sleeper) {
        quiet_steps_ = 0;
        stall_budget.charge_timeout_of(sleeper);
        reach(deadline_of(sleeper));
    }

    /// Each reading is later than the last, and increasingly so, which ends a loop that waits on the clock. A thread
    /// that is away reads it without having the turn, and so must leave the budget alone.
    Nanoseconds read(clockid_t clock, bool has_turn) {
        constexpr std::uint64_t readings_per_doubling = 1024;
        constexpr std::uint64_t most_doublings = 10;
        const std::uint64_t doublings = std::min(readings_++ / readings_per_doubling, most_doublings);
        if (has_turn) {
            creep(microsecond, doublings, weight_of_reading);
            stall_budget.note_use_of_time();
        } else {
            advance(microsecond << doublings);
        }
        return start_of(clock) + scheduler.now;
    }

    static void was_shown(clockid_t clock, Nanoseconds shown) {
        if (!is_processor_time(clock))
            reach(shown - start_of(clock));
    }

    static Nanoseconds start_of(clockid_t clock) {
        if (is_processor_time(clock))
            return 0;
        return is_realtime(clock) ? session.plan().realtime_start_ns : session.plan().monotonic_start_ns;
    }

private:
    // These count for so many steps: one that is a sign of waiting, and a look at the clock, which work takes too.
    static constexpr std::uint64_t weight_of_waiting = 200;
    static constexpr std::uint64_t weight_of_reading = 20;

    static void creep(Nanoseconds pace, std::uint64_t doublings, std::uint64_t busy_steps) {
        if (running_thread_count() == 1) {
            stall_budget.start_afresh();
            advance(pace << doublings);
            return;
        }
        stall_budget.count_busy_steps(busy_steps);
        advance(pace + (doublings != 0 ? stall_budget.grant((pace << doublings) - pace) : 0));
    }

    static void advance(Nanoseconds by) { reach(scheduler.now.load(std::memory_order_relaxed) + by); }

    static void reach(Nanoseconds time) {
        if (time > scheduler.now.load(std::memory_order_relaxed))
            scheduler.now.store(std::min(time, never), std::memory_order_relaxed);
    }

    std::uint64_t quiet_steps_ = 0;
    std::atomic<std::uint32_t> timers_{0};
    std::atomic<std::uint64_t> readings_{0};
};

} // namespace unravel::runtime
