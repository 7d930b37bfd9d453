// Spinlocks, which are modelled as locks that block. One that is held has its owner's tag, negated.
#include "recorder/runtime/primitives/waiting.hpp"
#include "recorder/runtime/system/modules.hpp"

namespace unravel::runtime {
namespace {

bool is_modelled(const pthread_spinlock_t* lock) {
    return is_managed() && is_process_private(address_of(lock));
}

bool is_destroyed(const Thread& self) {
    return object_of<std::uint32_t>(self) == destroyed_mark;
}

int lock_spinlock(pthread_spinlock_t* lock, const Wait& wait, Address pc) {
    Operation operation = operation_on(
        lock, Kind::Lock, pc,
        [](Thread& self) {
            if (is_misused(self, is_destroyed(self)) || !succeeded(self))
                return;
            object_of<int>(self) = -owner_tag(self);
            ++self.held_locks;
        },
        [](const Thread& self) { return object_of<int>(self) == processor::free_spinlock || is_destroyed(self); });
    operation.holder = [](const Thread& self) { return tagged_owner(-object_of<int>(self)); };
    return submit_waiting(operation, wait);
}

} // namespace

UNRAVEL_HOOK int pthread_spin_init(pthread_spinlock_t* lock, int is_shared) noexcept {
    if (!is_modelled(lock))
        return UNRAVEL_REAL(pthread_spin_init)(lock, is_shared);
    const auto init = [](Thread& self) { object_of<int>(self) = processor::free_spinlock; };
    return submit(operation_on(lock, Kind::Init, UNRAVEL_CALLER, init)).error;
}

/// As in glibc, it succeeds even if the lock is held. The holder's unlock is then the misuse.
UNRAVEL_HOOK int pthread_spin_destroy(pthread_spinlock_t* lock) noexcept {
    if (!is_modelled(lock))
        return UNRAVEL_REAL(pthread_spin_destroy)(lock);
    const auto destroy = [](Thread& self) { object_of<std::uint32_t>(self) = destroyed_mark; };
    return submit(operation_on(lock, Kind::Destroy, UNRAVEL_CALLER, destroy)).error;
}

UNRAVEL_HOOK int pthread_spin_lock(pthread_spinlock_t* lock) noexcept {
    return is_modelled(lock) ? lock_spinlock(lock, Wait::for_ever(), UNRAVEL_CALLER)
                             : UNRAVEL_REAL(pthread_spin_lock)(lock);
}

UNRAVEL_HOOK int pthread_spin_trylock(pthread_spinlock_t* lock) noexcept {
    return is_modelled(lock) ? lock_spinlock(lock, Wait::not_at_all(), UNRAVEL_CALLER)
                             : UNRAVEL_REAL(pthread_spin_trylock)(lock);
}

UNRAVEL_HOOK int pthread_spin_unlock(pthread_spinlock_t* lock) noexcept {
    if (!is_modelled(lock))
        return UNRAVEL_REAL(pthread_spin_unlock)(lock);
    const auto unlock = [](Thread& self) {
        if (is_misused(self, is_destroyed(self)))
            return;
        object_of<int>(self) = processor::free_spinlock;
        self.held_locks -= std::min(self.held_locks, 1U);
    };
    return submit(operation_on(lock, Kind::Unlock, UNRAVEL_CALLER, unlock)).error;
}

} // namespace unravel::runtime
