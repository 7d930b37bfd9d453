// The words for what a thread does. The runtime includes this too, so it needs no library.
// The numbers are those of unravel.proto.
#pragma once

#include <cstdint>

namespace unravel::trace {

enum class Kind : std::uint8_t {
    Read,
    Write,
    Rmw,
    Fence,
    Lock,
    Unlock,
    Wait,
    Wake,
    Signal,
    Broadcast,
    SemWait,
    SemPost,
    Spawn,
    Start,
    Finish,
    Join,
    Detach,
    Cancel,
    Sleep,
    Yield,
    Request,
    Enter,
    Leave,
    Choose,
    AtomicBegin,
    AtomicEnd,
    Output,
    Heap,
    Spin,
    Assert,
    Crash,
    Exit,
};

enum class Order : std::uint8_t { Plain, Volatile, Relaxed, Consume, Acquire, Release, AcqRel, SeqCst };

enum class Attempt : std::uint8_t { Done, Busy, TimedOut, Cancelled, Blocked };

enum class Verdict : std::uint8_t { Unfinished, Ok, Assertion, Crash, ExitStatus, MutualExclusion, Deadlock, Diverged };

/// Stands where an event's value or detail names a thread, and there is none.
inline constexpr std::uint32_t no_thread = UINT32_MAX;

/// The most bytes of its value that one event keeps.
inline constexpr std::uint32_t max_value_size = 4096;

constexpr bool is_access(Kind kind) {
    return kind == Kind::Read || kind == Kind::Write || kind == Kind::Rmw;
}

constexpr bool is_annotation(Kind kind) {
    return kind >= Kind::Request && kind <= Kind::AtomicEnd;
}

/// An operation on a lock, condition variable, barrier, futex or semaphore.
constexpr bool is_synchronisation(Kind kind) {
    return kind >= Kind::Lock && kind <= Kind::SemPost;
}

constexpr bool is_failure(Verdict verdict) {
    return verdict != Verdict::Ok && verdict != Verdict::Unfinished && verdict != Verdict::Diverged;
}

} // namespace unravel::trace
