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
    Free,
    Receive,
    Send,
    Poll,
    Descriptor,
    Acquire,
    Release,
    Ignore,
    TestCancel,
    Flush,
};
inline constexpr Kind last_kind = Kind::Flush;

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
enum class Handling : std::uint8_t { Open, Close, Configure, StartProcess };

/// Stands where an event's value or detail names a thread, and there is none.
inline constexpr std::uint32_t no_thread = UINT32_MAX;

/// The value of a Receive or Send that succeeded, where the count of bytes need not repeat or there is none.
inline constexpr std::uint32_t uncounted = INT32_MAX;

/// The most bytes of its value that one event keeps.
inline constexpr std::uint32_t max_value_size = 4096;

constexpr bool is_access(Kind kind) {
    return kind == Kind::Read || kind == Kind::Write || kind == Kind::Rmw;
}

/// Such an operation is left out of a trace if its memory stays with one thread.
constexpr bool may_be_private(Kind kind) {
    return is_access(kind) || kind == Kind::Free || kind == Kind::Flush;
}

constexpr bool is_atomic(Order order) {
    return order >= Order::Relaxed;
}

constexpr bool ends_run(Kind kind) {
    return kind == Kind::Assert || kind == Kind::Crash || kind == Kind::Exit;
}

constexpr bool is_on_descriptor(Kind kind) {
    return kind >= Kind::Receive && kind <= Kind::Descriptor;
}

constexpr bool is_annotation(Kind kind) {
    return kind >= Kind::Request && kind <= Kind::AtomicEnd;
}

/// An operation on a lock, condition variable, barrier, futex or semaphore.
constexpr bool is_synchronisation(Kind kind) {
    return kind >= Kind::Lock && kind <= Kind::SemPost;
}

/// Under TSO, whether the thread's buffered stores reach memory first. As on x86, where a locked instruction, mfence
/// and any system call see to that, and a seq_cst store is an xchg. A Yield with the value 1 is the pause instruction.
constexpr bool drains_buffer(Kind kind, Order order, std::uint64_t value) {
    switch (kind) {
    case Kind::Write:
    case Kind::Fence:
        return order == Order::SeqCst;
    case Kind::Yield:
        return value == 0;
    case Kind::Read:
    case Kind::Spin:
    case Kind::Assert:
    case Kind::Crash:
    case Kind::Free:
    case Kind::Ignore:
    case Kind::TestCancel:
    case Kind::Flush:
        return false;
    default:
        return !is_annotation(kind);
    }
}

constexpr bool is_failure(Verdict verdict) {
    return verdict != Verdict::Ok && verdict != Verdict::Unfinished && verdict != Verdict::Diverged;
}

} // namespace unravel::trace
