// The limit that --max-stall sets, under the controlled engine.
//
// Virtual time that passes while some thread could run is a "stall". A short one is what a loaded machine does to any
// program, and shows that a sleep orders nothing. A long one would only set off the watchdog of a test. A watchdog may
// be a chain of short sleeps, and the work that it guards may pass from thread to thread, so the stalls of a run are
// added up. The sum starts again whenever one thread is left, as it is between two cases of a test.
//
// Threads that stay busy until a long sleep ends would then never see it end. So the allowance doubles each time that
// they have kept the clock waiting for very many steps.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

class StallBudget {
public:
    /// Whether time may jump to the thread's deadline. That is always so if nothing else can happen before it.
    bool allows_timeout_of(const Thread& sleeper);
    /// Call before time jumps there.
    void charge_timeout_of(const Thread& sleeper);
    /// Returns how much of this time may pass while threads are busy, and charges that.
    Nanoseconds grant(Nanoseconds wanted);

    /// Steps have been made while something waits for the clock.
    void count_busy_steps(std::uint64_t steps);
    /// The program has learnt what time it is.
    void note_use_of_time() const;
    void start_afresh() { *this = {}; }

private:
    Nanoseconds left() const;
    void deny();

    Nanoseconds used_ = 0;
    Nanoseconds added_ = 0;        ///< To the limit, for threads that stay busy.
    std::uint64_t busy_steps_ = 0; ///< Since the clock was first kept waiting.
    bool keeps_clock_waiting_ = false;
};

extern StallBudget stall_budget; // NOLINT(bugprone-dynamic-static-initializers): its definition is constinit.

} // namespace unravel::runtime
