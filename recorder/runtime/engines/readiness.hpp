// What the controlled scheduler and its choosers know about each thread.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

/// From the most able to run to the least. The first three are all runnable.
enum class Readiness : std::uint8_t {
    Runnable,
    Yielding,  ///< It has yielded or keeps reading the same values, and no other thread has stepped since.
    Preempted, ///< It could go on, but its time slice is over.
    Sleeping,  ///< Running it moves the time on to its deadline.
    Stuck,     ///< In a cycle whose memory has not changed.
    Blocked,
    Absent, ///< Finished, or away in code that has no hooks.
};

struct ThreadStatus {
    std::atomic<bool> away{false};     ///< It waits in code that has no hooks.
    Nanoseconds away_since = 0;        ///< In real time.
    bool probe_requested = false;      ///< The next iteration of its cycle is to be single-stepped.
    std::uint64_t iteration_epoch = 0; ///< The epoch in which it began its last iteration.
};

/// The state of the controlled scheduler that choosers may read.
struct SchedulerState {
    const Thread* last_to_step = nullptr;
    std::uint64_t steps_in_a_row = 0;
    std::atomic<Nanoseconds> now{0}; ///< Virtual, from 0.
};
extern SchedulerState scheduler; // NOLINT(bugprone-dynamic-static-initializers): its definition is constinit.
inline constinit std::array<ThreadStatus, protocol::max_slots> thread_statuses;

inline ThreadStatus& status_of(const Thread& thread) {
    return thread_statuses[thread.slot];
}

Readiness readiness(const Thread& thread);
/// It is away, but computes there, or has not slept there for long.
bool is_expected_back(const Thread* thread);

} // namespace unravel::runtime
