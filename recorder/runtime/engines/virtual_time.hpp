#pragma once

#include "recorder/runtime/engines/readiness.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/engine.hpp"

namespace unravel::runtime {

/// Time under the scheduler. It jumps to the deadline of a sleeper that is picked. It also creeps with every step,
/// ever faster while no timer is set or fires, so that busy threads cannot keep a sleeper asleep for ever.
class VirtualTime {
public:
    void count_step(bool yielded) {
        constexpr std::uint64_t steps_per_doubling = 20'000;
        constexpr std::uint64_t most_doublings = 14;
        const std::uint64_t weight = yielded ? 200 : 1;
        quiet_steps_ += weight;
        advance(static_cast<Nanoseconds>(100 * weight) << std::min(quiet_steps_ / steps_per_doubling, most_doublings));
    }

    void timer_set() { quiet_steps_ = 0; }

    void timer_fired(Nanoseconds deadline) {
        quiet_steps_ = 0;
        reach(deadline);
    }

    /// Each reading is later than the last, and increasingly so, which ends a loop that waits on the clock.
    Nanoseconds read(clockid_t clock) {
        constexpr std::uint64_t readings_per_doubling = 1024;
        constexpr std::uint64_t most_doublings = 10;
        advance(microsecond << std::min(readings_++ / readings_per_doubling, most_doublings));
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
    static void advance(Nanoseconds by) { reach(scheduler.now.load(std::memory_order_relaxed) + by); }

    static void reach(Nanoseconds time) {
        if (time > scheduler.now.load(std::memory_order_relaxed))
            scheduler.now.store(std::min(time, never), std::memory_order_relaxed);
    }

    std::uint64_t quiet_steps_ = 0;
    std::atomic<std::uint64_t> readings_{0};
};

} // namespace unravel::runtime
