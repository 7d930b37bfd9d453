// What the blocking calls have in common.
#pragma once

#include "recorder/runtime/step/cancellation.hpp"
#include "recorder/runtime/step/entry.hpp"

#include <cerrno>
#include <ctime>

namespace unravel::runtime {

/// How long a call is prepared to wait.
struct Wait {
    Blocking blocking = Blocking::Waits;
    clockid_t clock = CLOCK_MONOTONIC;
    const timespec* time = nullptr;
    bool relative = false;

    static Wait for_ever() { return {}; }
    static Wait not_at_all() { return {Blocking::Tries}; }
    /// With no time, these two wait for ever.
    static Wait until(clockid_t clock, const timespec* time) {
        return time != nullptr ? Wait{Blocking::Timed, clock, time, false} : for_ever();
    }
    static Wait at_most(const timespec* time) {
        return time != nullptr ? Wait{Blocking::Timed, CLOCK_MONOTONIC, time, true} : for_ever();
    }

    bool is_valid() const {
        return time == nullptr || (time->tv_nsec >= 0 && time->tv_nsec < second && (!relative || time->tv_sec >= 0));
    }
    /// The C library's waits and futexes know only these two.
    bool has_usual_clock() const { return clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC; }
};

Nanoseconds to_nanoseconds(const timespec& time);
/// In the engine's time, or `never` if it is some seventy years off or more. Call it in the runtime.
Nanoseconds deadline_of(const Wait& wait);

/// Performs an operation that may have to wait. Returns its own error if it has one, else 0, EBUSY, ETIMEDOUT,
/// EINTR, EINVAL for a malformed time, or ECANCELED, after which the caller must call act_on_cancellation.
int submit_waiting(const Operation& operation, const Wait& wait);

/// The same, but acts on a cancellation.
int submit_cancellable(Operation operation, const Wait& wait);

// The queue of a condition variable, barrier or futex. Call these from `apply`, for an operation on that address.
void join_queue(Thread& self);
/// These two are also for a thread that another moves from one queue to the next.
void enter_queue(Thread& waiter, Address queue);
void leave_queue(Thread& waiter);
/// As join_queue, for a queue that a waiter may leave spuriously.
void join_spurious_queue(Thread& self);
/// Lets the run choose one waiter. The operation's value becomes its number.
void wake_one(Thread& self);
/// The operation's value becomes how many there were.
void wake_all(Thread& self);

/// The operation that ends a stay in the queue of the object that `like` is about.
Operation leaving_queue(const Operation& like);

/// glibc's pthread_mutex_t and the like have no room for "none", so 0 stands for it.
inline int owner_tag(const Thread& thread) {
    return static_cast<int>(thread.number) + 1;
}

inline std::uint32_t tagged_owner(int tag) {
    return static_cast<std::uint32_t>(tag) - 1;
}

/// The operation's object. The models keep their state inside it, laid out as glibc does.
template <class T>
T& object_of(const Thread& thread) {
    return *pointer_to<T>(thread.operation.address);
}

template <class T>
Operation operation_on(T* object, Kind kind, Address pc, void (*apply)(Thread&),
                       bool (*ready)(const Thread&) = nullptr) {
    return {.kind = kind, .pc = pc, .address = address_of(object), .size = sizeof(T), .ready = ready, .apply = apply};
}

/// Gives the object the value that the C library has set up elsewhere, in a step that others can come before or after.
template <class T>
void initialise(T* object, T& fresh, Address pc) {
    Operation init = operation_on(object, Kind::Init, pc,
                                  [](Thread& self) { object_of<T>(self) = *static_cast<T*>(self.operation.argument); });
    init.argument = &fresh;
    submit(init);
}

/// What a destroyed object holds where glibc has no mark of its own. Memory is unlikely to hold it by chance.
inline constexpr std::uint32_t destroyed_mark = 0xde57'207e;

/// Call from `apply`. If the object is destroyed, the thread's next step is a crash.
inline bool is_misused(Thread& self, bool is_destroyed) {
    if (is_destroyed)
        self.misuse = {self.operation.address, self.operation.pc};
    return is_destroyed;
}

/// Whether any thread is in the queue of the operation's object.
bool has_waiters(const Thread& self);

/// From an errno value to 0 or -1.
inline int as_status(int error) {
    if (error != 0)
        errno = error;
    return error != 0 ? -1 : 0;
}

/// From a result or a negated errno value, as the kernel gives, to a result or -1.
inline long as_result(long result) {
    constexpr long highest_error = 4095;
    return result >= 0 || result < -highest_error ? result : as_status(static_cast<int>(-result));
}

inline bool succeeded(const Thread& thread) {
    return thread.operation.attempt == Attempt::Done;
}

} // namespace unravel::runtime
