#pragma once

#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/returned_frames.hpp"
#include "recorder/runtime/thread/thread.hpp"

#include <algorithm>
#include <optional>

namespace unravel::runtime {

/// A thread has been in the program's code, with no hook, for at least one tick of the monitor.
struct Stall {
    Gate::Mark mark = 0;
    Nanoseconds duration = 0;
    Nanoseconds processor_time = 0;
};

/// Decides when each operation takes effect.
class Engine {
public:
    /// A new thread is about to start, with its first operation pending.
    virtual void admit(Thread& thread) = 0;
    /// Returns when the thread's operation may take effect. Nothing conflicting runs until `commit` or `abandon`.
    virtual Attempt await_turn(Thread& self) = 0;
    /// Publishes the thread's open log group, in its place in the order.
    virtual void commit(Thread& thread, bool changed_memory) = 0;
    virtual void abandon(Thread& thread) = 0;
    /// The thread has committed its last operation.
    virtual void retire(Thread& self) = 0;
    /// The thread's operation has become ready through something other than its address.
    virtual void nudge(Thread& thread) = 0;

    /// The thread has sent the program a signal. Returns once that cannot be overlooked by a check for a deadlock.
    virtual void after_sending_signal(Thread& /*self*/) {}
    /// Whether the script says when each handler runs, so that real signals mean nothing.
    virtual bool replays_signals() const { return false; }

    /// The thread is about to take something random.
    virtual void before_chance(Thread& /*self*/) {}
    /// The value below `bound` that the operation being applied must choose, if the engine goes through them all.
    virtual std::optional<std::uint32_t> dictate_choice(std::uint32_t /*bound*/) { return std::nullopt; }
    /// The choice just made is one that a fair run cannot make for ever.
    virtual void note_unfair_choice() {}
    /// The thread's oldest buffered store is about to reach memory, in a log group of its own.
    virtual void commit_flush(Thread& /*thread*/) {}

    // Only under 'verify': the thread has come from the program's code into the runtime, or is about to go back.
    virtual void on_entry(Thread& /*self*/) {}
    virtual void on_return(Thread& /*self*/) {}

    /// The time that deadlines are measured in.
    virtual Nanoseconds now() = 0;
    /// What the program sees on a clock.
    virtual Nanoseconds read_clock(clockid_t clock) = 0;
    /// A script has made a clock show this.
    virtual void clock_was_read(clockid_t clock, Nanoseconds shown) = 0;

    // The monitor calls these two: the first about once a millisecond, the second for each thread that has stalled.
    virtual void on_tick() = 0;
    virtual void on_stall(Thread& thread, const Stall& stall) = 0;

protected:
    ~Engine() = default;
};

/// How the thread's operation would go now, or nothing if it would wait.
inline std::optional<Attempt> attempt_now(const Thread& thread) {
    const Operation& operation = thread.operation;
    // Whether it is ready can only be told once its thread's stores have reached memory.
    if (operation.drains && !thread.stores.is_empty())
        return Attempt::Done;
    const bool ready = operation.ready == nullptr || operation.ready(thread);
    // A cancelled waiter must not swallow a signal meant for another.
    if (operation.cancellable && thread.cancel_requested && !(ready && operation.kind == Kind::Wake))
        return Attempt::Cancelled;
    if (ready)
        return Attempt::Done;
    if (operation.blocking == Blocking::Tries)
        return Attempt::Busy;
    // What looks like a held lock in a frame that has returned is other data. The step is made, and is a crash.
    if (session.checks_frames && !operation.only_names_address && is_in_returned_frame(thread, operation.address))
        return Attempt::Done;
    const Interruption handled = thread.interrupted.load(std::memory_order_relaxed);
    if (thread.has_signal_due() || (handled != Interruption::None && operation.interruption >= handled))
        return Attempt::Interrupted;
    return std::nullopt;
}

/// Up to such an operation a program has one thread and makes no choice, so all its runs are the same.
inline bool may_branch(const Thread& thread) {
    constexpr std::uint64_t longest_start = 5'000'000;
    const Kind kind = thread.operation.kind;
    return kind == Kind::Spawn || kind == Kind::Choose || kind == Kind::Exit || thread.step >= longest_start ||
           (session.plan().spurious_wakeups && (kind == Kind::Rmw || kind == Kind::Wait));
}

inline Nanoseconds time_since_start() {
    return session.engine->now() - (protocol::is_parallel(session.plan().mode) ? session.plan().monotonic_start_ns : 0);
}

/// When the thread's operation stops waiting by itself.
inline Nanoseconds deadline_of(const Thread& thread) {
    const Operation& operation = thread.operation;
    return operation.polling != nullptr ? std::min(operation.deadline, operation.polling->alarm(thread))
                                        : operation.deadline;
}

/// Also true of a deadline that is too far off to come.
inline bool waits_for_ever(const Thread& thread) {
    return thread.operation.blocking != Blocking::Tries && deadline_of(thread) == never;
}

inline Reach reach_of(const Thread& thread) {
    return thread.operation.polling != nullptr ? thread.operation.polling->reach(thread) : Reach::Inside;
}

inline bool is_realtime(clockid_t clock) {
    return clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE || clock == CLOCK_REALTIME_ALARM ||
           clock == CLOCK_TAI;
}

inline bool is_processor_time(clockid_t clock) {
    return clock < 0 || clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID;
}

} // namespace unravel::runtime
