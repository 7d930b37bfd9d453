// The words for what a thread does. The runtime includes this too, so it needs no library.
// The numbers are those of unravel.proto.
#pragma once

#include "proto/kind.hpp"

#include <cstdint>

namespace unravel::trace {

enum class Order : std::uint8_t { Plain, Volatile, Relaxed, Consume, Acquire, Release, AcqRel, SeqCst };

enum class Attempt : std::uint8_t { Done, Busy, TimedOut, Cancelled, Blocked, Interrupted };

enum class Verdict : std::uint8_t {
    Unfinished,
    Ok,
    Assertion,
    Crash,
    ExitStatus,
    MutualExclusion,
    Deadlock,
    Diverged,
    Race,
    Livelock,
    Starvation
};

enum class MemoryModel : std::uint8_t { Sc, Tso, C11 };

/// What a Descriptor event does: the low byte of its value. An errno value, if it failed, is above that.
enum class Handling : std::uint8_t { Open, Close, Configure, StartProcess, Ask, ChangePath };

/// Whether a Descriptor event with this value is about the world outside, and so tells other threads nothing.
constexpr bool is_about_outside(std::uint64_t value) {
    return static_cast<Handling>(value) >= Handling::Ask;
}

/// The value of a Membarrier event. Each other thread passes its fence between a Begin and the End that follows.
enum class MembarrierStep : std::uint8_t { Begin, End, Register };

/// Stands where an event's value or detail names a thread, and there is none.
inline constexpr std::uint32_t no_thread = UINT32_MAX;

/// The value of a Receive or Send that succeeded, where the count of bytes need not repeat or there is none.
inline constexpr std::uint32_t uncounted = INT32_MAX;

/// A Poll that is blocked has a bit in its value for each descriptor that it waits for. This one stands for all the
/// rest.
inline constexpr int other_descriptors = 63;

/// The most bytes of its value that one event keeps.
inline constexpr std::uint32_t max_value_size = 4096;

constexpr bool is_atomic(Order order) {
    return order >= Order::Relaxed;
}

/// A consume is taken for an acquire, as gcc and clang compile it.
constexpr bool acquires(Order order) {
    return order >= Order::Consume && order != Order::Release;
}

constexpr bool releases(Order order) {
    return order >= Order::Release;
}

/// Under TSO, whether the thread's buffered stores reach memory first. As on x86, where a locked instruction, mfence
/// and any system call see to that, and a seq_cst store is an xchg. A Yield with the value 1 is the pause instruction.
constexpr bool drains_buffer(Kind kind, Order order, std::uint64_t value) {
    if (traits_of(kind).route == Route::MemoryOrder && !traits_of(kind).has(Reads))
        return order == Order::SeqCst;
    return traits_of(kind).has(Drains) && (kind != Kind::Yield || value == 0);
}

/// Whether the event is the one at which a membarrier orders its caller with each other thread.
constexpr bool fences_every_thread(Kind kind, std::uint64_t value) {
    return kind == Kind::Membarrier && value == static_cast<std::uint64_t>(MembarrierStep::Begin);
}

constexpr bool is_failure(Verdict verdict) {
    return verdict != Verdict::Ok && verdict != Verdict::Unfinished && verdict != Verdict::Diverged;
}

} // namespace unravel::trace
