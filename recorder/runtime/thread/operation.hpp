#pragma once

#include "proto/operation.hpp"
#include "recorder/runtime/system/kernel.hpp"

namespace unravel::runtime {

using trace::Attempt;
using trace::Kind;
using trace::Order;

struct Thread;

/// What an operation does when it is not ready: wait for ever, give up at once, or give up at its deadline.
enum class Blocking : std::uint8_t { Waits, Tries, Timed };

/// Which signal handlers end a wait with EINTR.
enum class Interruption : std::uint8_t { None, Unrestarted, Any };

/// What could end a wait on file descriptors.
enum class Reach : std::uint8_t {
    Inside,     ///< Only a thread of the program.
    Unrecorded, ///< Only input from outside that the record does not have.
    Open,       ///< Something outside could, as by connecting, but nothing is expected.
    Outside,    ///< Another process, a terminal or the network, which take real time.
};

/// For an operation that can become ready with no step, and so has to be asked again and again.
struct Polling {
    Nanoseconds (*alarm)(const Thread&); ///< When a timer makes it worth running, if that is before its deadline.
    Reach (*reach)(const Thread&);
    void (*lack_input)(const Thread&); ///< Ends the run if it waits for what is Unrecorded, and names that.
    void (*leave)(const Thread&);      ///< The operation is set aside for a signal handler, which may never return.
    /// The value of its event if it is still waiting when the run ends.
    std::uint64_t (*awaited)(const Thread&) = nullptr;
};

/// One step of a thread. A primitive is modelled once, by `ready` and `apply`, and both engines run that model.
/// They call the two with nothing else touching `address`.
struct Operation {
    Kind kind = Kind::Read;
    Order order = Order::Plain;
    Address pc = 0;
    Address address = 0; ///< Memory, a key, or 0 if no other thread can tell that it happened.
    std::uint32_t size = 0;
    std::uint64_t value = 0;
    std::uint64_t detail = 0;
    bool shared = false;
    Address source = 0;       ///< A copy: this is read, then `address` written, in two steps that nothing separates.
    bool deferred = false;    ///< The program does it after the hook returns, so it lasts until the next hook.
    bool cancellable = false; ///< A cancellation point.
    bool only_names_address = false; ///< It does not touch that memory, which may have been freed.
    bool is_on_futex = false;        ///< All these are in one order, since a waiter can be at any futex.
    bool spans_futexes = false;      ///< It concerns the waiters of another futex than that at `address`.
    Interruption interruption = Interruption::None;
    Blocking blocking = Blocking::Waits;
    Nanoseconds deadline = never;

    bool (*ready)(const Thread&) = nullptr;
    void (*apply)(Thread&) = nullptr;
    std::uint32_t (*holder)(const Thread&) = nullptr; ///< The one thread that can make it ready.
    const Polling* polling = nullptr;
    void* argument = nullptr;

    /// Fences that an amendment adds. Relaxed is none.
    Order fence_before = Order::Relaxed;
    Order fence_after = Order::Relaxed;
    bool drains = false;         ///< It has to wait for the thread's buffered stores.
    bool buffered = false;       ///< It stores, but memory does not show that.
    bool is_atomic_call = false; ///< The thread's AtomicCall has its operands.
    bool is_assembly = false;    ///< An ordered access that the program makes itself. See hooks/instructions.cpp.

    bool is_ordinary = false; ///< See take_ordinary_turn.
    Attempt attempt = Attempt::Done;
    int error = 0;

    std::uint32_t steps() const { return source != 0 ? 2 : 1; }
};

inline bool never_ready(const Thread& /*thread*/) {
    return false;
}

} // namespace unravel::runtime
