// Read-write locks.
#include "recorder/runtime/primitives/waiting.hpp"
#include "recorder/runtime/system/modules.hpp"

namespace unravel::runtime {
namespace {

// A lock that nobody holds or waits for is all zero, as glibc's is.
auto& state_of(const Thread& thread) {
    return object_of<pthread_rwlock_t>(thread).__data;
}

bool is_modelled(const pthread_rwlock_t* lock) {
    return is_managed() && (lock->__data.__shared == 0 || is_process_private(address_of(lock)));
}

/// Only this kind makes new readers wait behind a writer. See pthread_rwlockattr_setkind_np(3).
bool prefers_writers(const pthread_rwlock_t& lock) {
    return lock.__data.__flags == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
}

unsigned& readers(const Thread& thread) {
    return state_of(thread).__pad3;
}

unsigned& queued_writers(const Thread& thread) {
    return state_of(thread).__pad4;
}

bool is_destroyed(const Thread& thread) {
    return state_of(thread).__pad2 == destroyed_mark;
}

bool can_lock(const Thread& self) {
    if (is_destroyed(self))
        return true;
    if (state_of(self).__cur_writer != 0)
        return state_of(self).__cur_writer == owner_tag(self);
    return (self.operation.shared ? queued_writers(self) : readers(self)) == 0;
}

void apply_lock(Thread& self) {
    Operation& operation = self.operation;
    if (is_misused(self, is_destroyed(self)))
        return;
    if (!operation.shared && operation.blocking != Blocking::Tries &&
        prefers_writers(object_of<pthread_rwlock_t>(self)))
        queued_writers(self) -= std::min(queued_writers(self), 1U);
    if (succeeded(self) && state_of(self).__cur_writer != 0)
        operation.attempt = Attempt::Busy;
    if (!succeeded(self))
        return;
    if (operation.shared)
        ++readers(self);
    else
        state_of(self).__cur_writer = owner_tag(self);
    ++self.held_locks;
}

void apply_unlock(Thread& self) {
    is_misused(self, is_destroyed(self));
    self.operation.shared = state_of(self).__cur_writer == 0;
    if (self.operation.shared)
        readers(self) -= std::min(readers(self), 1U);
    state_of(self).__cur_writer = 0;
    self.held_locks -= std::min(self.held_locks, 1U);
}

int lock_rwlock(pthread_rwlock_t* lock, bool shared, const Wait& wait, Address pc) {
    if (!wait.is_valid() || !wait.has_usual_clock())
        return EINVAL;
    if (!shared && wait.blocking != Blocking::Tries && prefers_writers(*lock))
        submit(operation_on(lock, Kind::Wait, pc, [](Thread& self) { ++queued_writers(self); }));
    Operation operation = operation_on(lock, Kind::Lock, pc, apply_lock, can_lock);
    operation.shared = shared;
    operation.holder = [](const Thread& self) { return tagged_owner(state_of(self).__cur_writer); };
    const int error = submit_waiting(operation, wait);
    return error == EBUSY && wait.blocking != Blocking::Tries ? EDEADLK : error;
}

} // namespace

#define UNRAVEL_RWLOCK_HOOKS(mode, shared)                                                                             \
    UNRAVEL_HOOK int pthread_rwlock_##mode##lock(pthread_rwlock_t* lock) noexcept {                                    \
        return is_modelled(lock) ? lock_rwlock(lock, shared, Wait::for_ever(), UNRAVEL_CALLER)                         \
                                 : UNRAVEL_REAL(pthread_rwlock_##mode##lock)(lock);                                    \
    }                                                                                                                  \
    UNRAVEL_HOOK int pthread_rwlock_try##mode##lock(pthread_rwlock_t* lock) noexcept {                                 \
        return is_modelled(lock) ? lock_rwlock(lock, shared, Wait::not_at_all(), UNRAVEL_CALLER)                       \
                                 : UNRAVEL_REAL(pthread_rwlock_try##mode##lock)(lock);                                 \
    }                                                                                                                  \
    UNRAVEL_HOOK int pthread_rwlock_timed##mode##lock(pthread_rwlock_t* lock, const timespec* time) noexcept {         \
        return is_modelled(lock) ? lock_rwlock(lock, shared, Wait::until(CLOCK_REALTIME, time), UNRAVEL_CALLER)        \
                                 : UNRAVEL_REAL(pthread_rwlock_timed##mode##lock)(lock, time);                         \
    }                                                                                                                  \
    UNRAVEL_HOOK int pthread_rwlock_clock##mode##lock(pthread_rwlock_t* lock, clockid_t clock,                         \
                                                      const timespec* time) noexcept {                                 \
        return is_modelled(lock) ? lock_rwlock(lock, shared, Wait::until(clock, time), UNRAVEL_CALLER)                 \
                                 : UNRAVEL_REAL(pthread_rwlock_clock##mode##lock)(lock, clock, time);                  \
    }

UNRAVEL_RWLOCK_HOOKS(rd, true)
UNRAVEL_RWLOCK_HOOKS(wr, false)

UNRAVEL_HOOK int pthread_rwlock_init(pthread_rwlock_t* lock, const pthread_rwlockattr_t* attributes) noexcept {
    pthread_rwlock_t fresh{};
    const int error = UNRAVEL_REAL(pthread_rwlock_init)(is_managed() ? &fresh : lock, attributes);
    if (error == 0 && is_managed())
        initialise(lock, fresh, UNRAVEL_CALLER);
    return error;
}

/// As in glibc, it succeeds even if the lock is held. The holder's unlock is then the misuse.
UNRAVEL_HOOK int pthread_rwlock_destroy(pthread_rwlock_t* lock) noexcept {
    if (!is_modelled(lock))
        return UNRAVEL_REAL(pthread_rwlock_destroy)(lock);
    const auto destroy = [](Thread& self) { state_of(self).__pad2 = destroyed_mark; };
    return submit(operation_on(lock, Kind::Destroy, UNRAVEL_CALLER, destroy)).error;
}

UNRAVEL_HOOK int pthread_rwlock_unlock(pthread_rwlock_t* lock) noexcept {
    return is_modelled(lock) ? submit(operation_on(lock, Kind::Unlock, UNRAVEL_CALLER, apply_unlock)).error
                             : UNRAVEL_REAL(pthread_rwlock_unlock)(lock);
}

} // namespace unravel::runtime
