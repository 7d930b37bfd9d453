// The threads that wait at futexes.
//
// A waiter's Wait and Wake are at the word where it began, but it can be woken elsewhere: it may wait at several
// words, or be moved to another. A call that wakes several picks them all in its first step, which "claims" them, and
// then makes a Signal for each.
#pragma once

#include "recorder/runtime/models/atomic_call.hpp"
#include "recorder/runtime/primitives/waiting.hpp"

#include <linux/futex.h>
#include <span>

namespace unravel::runtime {

/// As in the kernel, a wake only finds the waiters that named the word in the same way.
struct Futex {
    Address word = 0;
    std::uint32_t is_private = 0;
    std::uint32_t is_lock = 0; ///< A priority-inheriting one.

    bool operator==(const Futex&) const = default;
};

/// One call that waits. 'verify' compares the bytes of the stack that it is on, so it has no padding.
struct FutexWaiter {
    std::span<Futex> futexes;
    Address pc = 0;
    Address first_word = 0;
    std::uint32_t may_wake_spuriously = 0; ///< The kernel goes back to sleep by itself in all but the plain waits.
    std::uint32_t was_moved = 0;
    std::uint32_t bits = FUTEX_BITSET_MATCH_ANY;
    std::uint32_t joined = 0; ///< How many of the futexes it has begun to wait at.
    std::uint32_t woken_at = 0;
    int claimant = 0; ///< The tag of the thread that is about to wake it.
};

/// Begins to wait at the next of the futexes too, unless `refusal` gives an errno value, which is returned.
int join_futex(FutexWaiter& waiter, std::uint32_t expected, int (*refusal)(const Thread&));
/// The usual refusal: EAGAIN unless the word has the expected value.
int unless_expected(const Thread& self);
/// Ends the wait, once it has joined any futex. Returns 0 if it was woken, and else as submit_waiting does.
int await_futex(FutexWaiter& waiter, const Wait& wait, Interruption interruption = Interruption::None);

struct FutexWake {
    Futex futex;
    int most_woken = 0;
    std::uint32_t bits = FUTEX_BITSET_MATCH_ANY;
    int most_moved = 0; ///< To `destination`.
    Futex destination;
    std::optional<std::uint32_t> expected; ///< It fails with EAGAIN unless the word has this value.
};
/// Returns how many it has woken and moved, or a negated errno value.
long wake_futex(const FutexWake& wake, Address pc);

/// Picks a waiter, who then stays until `wake_claimed`. Null if there is none.
const Thread* claim_waiter(const Futex& futex, Address pc);
void wake_claimed(const Futex& futex, Address pc);

/// An atomic operation of the kernel's on a futex, as a step. Returns what it found.
std::uint32_t update_futex(Address word, const AtomicCall& call, Address pc);

} // namespace unravel::runtime
