#pragma once

#include "recorder/runtime/core/thread.hpp"
#include "recorder/runtime/engine/stripes.hpp"

namespace unravel::runtime {

/// What the parallel engine keeps for each thread. The atomics are for the deadlock watch and for wakers.
struct alignas(64) Runner {
    StripeSet stripes;
    std::atomic<std::uint32_t> bell{0};
    std::atomic<Address> sleeps_on{0};
    std::atomic<bool> blocked{false};        ///< Its operation was not ready, has no deadline, and nobody has woken it.
    std::atomic<bool> still{false};          ///< It will check that the run goes on before it touches its log again.
    std::atomic<std::uint64_t> pure_laps{0}; ///< Laps of a cycle that has been proved to see nothing from outside.
    std::atomic<std::uint64_t> polls{0};     ///< How often it has asked in vain, if its operation is a polled one.
    std::atomic<std::uint64_t> generation{0}; ///< Grows each time that it blocks, or leaves such a cycle.
};

inline Runner& runner_of(const Thread& thread) {
    static constinit std::array<Runner, protocol::max_slots> runners;
    return runners[thread.slot];
}

/// Ends a parallel run if it is deadlocked. For the monitor to call at every tick.
void watch_for_deadlock();

} // namespace unravel::runtime
