// What the controlled scheduler and its choosers know about each thread.
#pragma once

#include "recorder/runtime/core/thread.hpp"

namespace unravel::runtime {

enum class Readiness : std::uint8_t {
    Ready,
    GivesWay,  ///< It has yielded or keeps reading the same values, and no other thread has stepped since.
    OutOfTime, ///< It could go on, but has had the processor for long enough.
    Sleeping,  ///< Running it moves the time on to its deadline.
    Stuck,     ///< In a cycle whose memory has not changed.
    Blocked,
    Absent, ///< Finished, or away in code that has no hooks.
};

struct Seat {
    std::atomic<bool> away{false};

    bool probe_requested = false;
    std::uint64_t lap_epoch = 0; ///< The epoch in which it began its last lap.
};

/// The state of the controlled scheduler that choosers may read.
struct Floor {
    const Thread* last_to_step = nullptr;
    std::uint64_t steps_in_a_row = 0;
    std::atomic<Nanoseconds> now{0}; ///< Virtual, from 0.
};
extern Floor floor; // NOLINT(bugprone-dynamic-static-initializers): its definition is constinit.
inline constinit std::array<Seat, protocol::max_slots> seats;

inline Seat& seat_of(const Thread& thread) {
    return seats[thread.slot];
}

Readiness readiness(const Thread& thread);

} // namespace unravel::runtime
