#pragma once

#include "recorder/runtime/ordering/stripes.hpp"
#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

/// A thread as a parallel run sees it. The atomics are for the deadlock watch and for wakers.
struct alignas(64) Runner {
    StripeSet stripes;
    std::atomic<std::uint32_t> wakeups{0}; ///< The futex that it sleeps on.
    std::atomic<Address> sleeps_on{0};
    std::atomic<bool> blocked{false}; ///< Its operation was not ready, has no deadline, and nobody has woken it.
    std::atomic<bool> still{false};   ///< It will check that the run goes on before it touches its log again.
    std::atomic<std::uint64_t> pure_iterations{
        0};                              ///< Iterations of a cycle that has been proved to see nothing from outside.
    std::atomic<std::uint64_t> polls{0}; ///< How often it has asked in vain, if its operation is a polled one.
    std::atomic<std::uint64_t> generation{0}; ///< Grows each time that it blocks, or leaves such a cycle.
};

inline Runner& runner_of(const Thread& thread) {
    static constinit std::array<Runner, protocol::max_slots> runners;
    return runners[thread.slot];
}

/// The thread that is between unravel_atomic_begin and unravel_atomic_end, if one is.
inline constinit std::atomic<const Thread*> region_owner{nullptr};

} // namespace unravel::runtime
