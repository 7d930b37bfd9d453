#include "recorder/runtime/primitives/mutex.hpp"

#include "recorder/runtime/system/modules.hpp"

#include <utility>

namespace unravel::runtime {
namespace {

// The bits of glibc's __kind.
constexpr int type_bits = 3;
constexpr int robust_bit = 16;
constexpr int inherits_priority_bit = 32;
constexpr int process_shared_bit = 128;
constexpr int destroyed_kind = -1;

auto& state_of(const Thread& thread) {
    return object_of<pthread_mutex_t>(thread).__data;
}

int type_of(const Thread& thread) {
    return state_of(thread).__kind & type_bits;
}

bool checks_owner(const Thread& thread) {
    return type_of(thread) == PTHREAD_MUTEX_RECURSIVE || type_of(thread) == PTHREAD_MUTEX_ERRORCHECK;
}

bool is_owner(const Thread& thread) {
    return state_of(thread).__lock != 0 && state_of(thread).__owner == owner_tag(thread);
}

bool is_robust(const Thread& thread) {
    return (state_of(thread).__kind & robust_bit) != 0;
}

/// glibc has the kernel's help with these, and so always knows their owner.
bool is_tied_to_owner(const pthread_mutex_t& mutex) {
    return (mutex.__data.__kind & (robust_bit | inherits_priority_bit)) != 0;
}

/// A mutex that a thread has unlocked for another keeps this in glibc's __elision, which only hints at how to lock it.
constexpr short baton_mark = 0x0ba7;

/// A robust mutex keeps this in glibc's __nusers, which starts as 0. Any other counts its users there, as glibc does:
/// its owner, and the threads that wait on a condition variable with it.
enum Health : std::uint8_t { Sound, OwnerDied, Unrecoverable };

using Link [[gnu::may_alias]] = pthread_mutex_t*;

Link& next_robust(pthread_mutex_t& mutex) {
    return *pointer_to<Link>(address_of(&mutex.__data.__list.__next));
}

void unlink_robust(Thread& self) {
    auto& mutex = object_of<pthread_mutex_t>(self);
    pthread_mutex_t** link = &self.robust_mutexes;
    while (*link != &mutex)
        link = &next_robust(**link);
    *link = std::exchange(next_robust(mutex), nullptr);
}

bool can_lock(const Thread& self) {
    return state_of(self).__lock == 0 || (is_owner(self) && checks_owner(self));
}

template <MutexUse use>
void apply_lock(Thread& self) {
    if (!succeeded(self) || is_misused(self, state_of(self).__kind == destroyed_kind))
        return;
    auto& state = state_of(self);
    if (is_owner(self) && type_of(self) == PTHREAD_MUTEX_ERRORCHECK) {
        self.operation.attempt = Attempt::Busy;
        if (self.operation.blocking != Blocking::Tries || is_tied_to_owner(object_of<pthread_mutex_t>(self)))
            self.operation.error = EDEADLK;
        return;
    }
    if (is_robust(self) && !is_owner(self)) {
        self.operation.error = state.__nusers == OwnerDied ? EOWNERDEAD : 0;
        if (state.__nusers == Unrecoverable) {
            self.operation.attempt = Attempt::Busy;
            self.operation.error = ENOTRECOVERABLE;
            return;
        }
        auto& mutex = object_of<pthread_mutex_t>(self);
        next_robust(mutex) = std::exchange(self.robust_mutexes, &mutex);
    }
    if (use == MutexUse::Direct && !is_robust(self) && state.__lock == 0)
        ++state.__nusers;
    state.__lock = 1;
    state.__owner = owner_tag(self);
    if (type_of(self) == PTHREAD_MUTEX_RECURSIVE)
        ++state.__count;
    ++self.held_locks;
}

template <MutexUse use>
void apply_unlock(Thread& self) {
    auto& state = state_of(self);
    if (is_misused(self, state.__kind == destroyed_kind))
        return;
    if ((checks_owner(self) || is_tied_to_owner(object_of<pthread_mutex_t>(self))) && !is_owner(self)) {
        self.operation.attempt = Attempt::Busy;
        return;
    }
    if (state.__lock != 0 && !is_owner(self))
        state.__elision = baton_mark;
    if (type_of(self) != PTHREAD_MUTEX_RECURSIVE || --state.__count == 0) {
        if (use == MutexUse::Direct && !is_robust(self) && state.__lock != 0)
            state.__nusers -= std::min(state.__nusers, 1U);
        state.__lock = state.__owner = 0;
    }
    if (is_robust(self) && state.__lock == 0) {
        unlink_robust(self);
        state.__nusers = state.__nusers == Sound ? Sound : Unrecoverable;
    }
    self.held_locks -= std::min(self.held_locks, 1U);
}

} // namespace

bool is_modelled(const pthread_mutex_t* mutex) {
    if (!is_managed())
        return false;
    return (mutex->__data.__kind & process_shared_bit) == 0 || mutex->__data.__kind == destroyed_kind ||
           is_process_private(address_of(mutex));
}

void abandon_robust_mutexes() {
    while (pthread_mutex_t* mutex = current_thread->robust_mutexes)
        submit(operation_on(mutex, Kind::Unlock, 0, [](Thread& self) {
            auto& state = state_of(self);
            unlink_robust(self);
            state.__lock = state.__owner = 0;
            state.__count = 0;
            state.__nusers = OwnerDied;
        }));
}

int lock_mutex(pthread_mutex_t* mutex, const Wait& wait, Address pc, MutexUse use) {
    Operation lock = operation_on(
        mutex, Kind::Lock, pc,
        use == MutexUse::Direct ? apply_lock<MutexUse::Direct> : apply_lock<MutexUse::ByCondition>, can_lock);
    // Any thread may be the one to pass a baton on, so waiting for it is part of no cycle.
    lock.holder = [](const Thread& self) {
        return state_of(self).__elision == baton_mark ? trace::no_thread : tagged_owner(state_of(self).__owner);
    };
    // glibc only looks at the time once it has to wait.
    const bool has_bad_time = !wait.is_valid() && wait.has_usual_clock();
    const int error = submit_waiting(lock, has_bad_time ? Wait::not_at_all() : wait);
    if (error != EBUSY)
        return error;
    const int reason = current_thread->operation.error;
    return reason != 0 ? reason : has_bad_time ? EINVAL : EBUSY;
}

int unlock_mutex(pthread_mutex_t* mutex, Address pc, MutexUse use) {
    const auto apply = use == MutexUse::Direct ? apply_unlock<MutexUse::Direct> : apply_unlock<MutexUse::ByCondition>;
    return submit(operation_on(mutex, Kind::Unlock, pc, apply)).attempt == Attempt::Done ? 0 : EPERM;
}

UNRAVEL_HOOK int pthread_mutex_init(pthread_mutex_t* mutex, const pthread_mutexattr_t* attributes) noexcept {
    pthread_mutex_t fresh{};
    const int error = UNRAVEL_REAL(pthread_mutex_init)(is_managed() ? &fresh : mutex, attributes);
    if (error == 0 && is_managed())
        initialise(mutex, fresh, UNRAVEL_CALLER);
    return error;
}

UNRAVEL_HOOK int pthread_mutex_destroy(pthread_mutex_t* mutex) noexcept {
    if (!is_modelled(mutex))
        return UNRAVEL_REAL(pthread_mutex_destroy)(mutex);
    const auto destroy = [](Thread& self) {
        // As in glibc, one that is in use stays as it is.
        if (state_of(self).__nusers != 0 && !is_robust(self))
            self.operation.attempt = Attempt::Busy;
        else if (state_of(self).__lock == 0)
            state_of(self).__kind = destroyed_kind;
    };
    return submit(operation_on(mutex, Kind::Destroy, UNRAVEL_CALLER, destroy)).attempt == Attempt::Done ? 0 : EBUSY;
}

UNRAVEL_HOOK int pthread_mutex_lock(pthread_mutex_t* mutex) noexcept {
    return is_modelled(mutex) ? lock_mutex(mutex, Wait::for_ever(), UNRAVEL_CALLER)
                              : UNRAVEL_REAL(pthread_mutex_lock)(mutex);
}

UNRAVEL_HOOK int pthread_mutex_trylock(pthread_mutex_t* mutex) noexcept {
    return is_modelled(mutex) ? lock_mutex(mutex, Wait::not_at_all(), UNRAVEL_CALLER)
                              : UNRAVEL_REAL(pthread_mutex_trylock)(mutex);
}

UNRAVEL_HOOK int pthread_mutex_timedlock(pthread_mutex_t* mutex, const timespec* time) noexcept {
    return is_modelled(mutex) ? lock_mutex(mutex, Wait::until(CLOCK_REALTIME, time), UNRAVEL_CALLER)
                              : UNRAVEL_REAL(pthread_mutex_timedlock)(mutex, time);
}

UNRAVEL_HOOK int pthread_mutex_clocklock(pthread_mutex_t* mutex, clockid_t clock, const timespec* time) noexcept {
    return is_modelled(mutex) ? lock_mutex(mutex, Wait::until(clock, time), UNRAVEL_CALLER)
                              : UNRAVEL_REAL(pthread_mutex_clocklock)(mutex, clock, time);
}

UNRAVEL_HOOK int pthread_mutex_consistent(pthread_mutex_t* mutex) noexcept {
    if (!is_modelled(mutex))
        return UNRAVEL_REAL(pthread_mutex_consistent)(mutex);
    if ((mutex->__data.__kind & robust_bit) == 0 || mutex->__data.__nusers != OwnerDied)
        return EINVAL;
    mutex->__data.__nusers = Sound;
    return 0;
}

UNRAVEL_HOOK int pthread_mutex_unlock(pthread_mutex_t* mutex) noexcept {
    return is_modelled(mutex) ? unlock_mutex(mutex, UNRAVEL_CALLER) : UNRAVEL_REAL(pthread_mutex_unlock)(mutex);
}

} // namespace unravel::runtime
