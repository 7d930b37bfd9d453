// Time in a serial recording. The threads take turns, but the program meets the real world, so no sleep is cut short,
// and it may be idle for as long as it likes.
#pragma once

#include "recorder/runtime/engines/readiness.hpp"
#include "recorder/runtime/system/kernel.hpp"
#include "recorder/runtime/thread/engine.hpp"

namespace unravel::runtime {

class RealTime {
public:
    static bool applies() { return session.plan().mode == protocol::Mode::Serial; }

    static Nanoseconds catch_up() {
        const Nanoseconds now = monotonic_now() - session.plan().monotonic_start_ns;
        scheduler.now.store(now, std::memory_order_relaxed);
        return now;
    }

    /// Whether the thread can step without time having to jump.
    static bool is_due(const Thread& thread) {
        return thread.has_signal_due() || attempt_now(thread) || deadline_of(thread) <= scheduler.now;
    }

    /// Returns false if the thread's time is far enough off to be left to the monitor.
    static bool wait_for(const Thread& thread) {
        constexpr Nanoseconds tick_of_monitor = millisecond;
        while (!is_due(thread) && deadline_of(thread) - scheduler.now < tick_of_monitor) {
            sleep_for(deadline_of(thread) - scheduler.now);
            catch_up();
        }
        return is_due(thread);
    }

    /// Call for each turn. Threads that only give way to each other wait for the clock or the outside, and at full
    /// speed they would fill the trace meanwhile.
    void pace(const Thread& previous) {
        // More than a library spins for before it goes to sleep, so that a handover costs no time.
        constexpr std::uint64_t unpaced_yields = 1000;
        idle_turns_ = previous.operation.kind == Kind::Yield ? idle_turns_ + 1 : 0;
        if (idle_turns_ > unpaced_yields)
            sleep_for(50 * microsecond);
    }

private:
    std::uint64_t idle_turns_ = 0;
};

} // namespace unravel::runtime
