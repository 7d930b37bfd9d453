// POSIX semaphores. An event's value is the count after it.
#include "recorder/runtime/primitives/waiting.hpp"
#include "recorder/runtime/system/modules.hpp"

#include <climits>
#include <semaphore.h>

namespace unravel::runtime {
namespace {

/// The start of glibc's sem_t. The count is atomic because a signal handler may post through the real function.
struct Semaphore {
    std::atomic<std::uint32_t> count;
    std::uint32_t waiters;
    int process_shared;
    std::uint32_t mark; ///< Padding, to glibc.
};

bool is_destroyed(const Thread& self) {
    return object_of<Semaphore>(self).mark == destroyed_mark;
}

bool is_modelled(sem_t* semaphore) {
    return is_managed() && (pointer_to<Semaphore>(address_of(semaphore))->process_shared == 0 ||
                            is_process_private(address_of(semaphore)));
}

int take(sem_t* semaphore, const Wait& wait, Address pc) {
    Operation operation = operation_on(
        semaphore, Kind::SemWait, pc,
        [](Thread& self) {
            if (!is_misused(self, is_destroyed(self)) && succeeded(self))
                self.operation.value = --object_of<Semaphore>(self).count;
        },
        [](const Thread& self) { return object_of<Semaphore>(self).count > 0 || is_destroyed(self); });
    operation.interruption = wait.blocking == Blocking::Timed ? Interruption::Any : Interruption::Unrestarted;
    if (wait.blocking == Blocking::Tries)
        return as_status(submit_waiting(operation, wait) == 0 ? 0 : EAGAIN);
    return as_status(submit_cancellable(operation, wait));
}

void apply_post(Thread& self) {
    auto& count = object_of<Semaphore>(self).count;
    is_misused(self, is_destroyed(self));
    if (count == SEM_VALUE_MAX)
        self.operation.error = EOVERFLOW;
    else
        ++count;
    self.operation.value = count;
}

} // namespace

UNRAVEL_HOOK int sem_init(sem_t* semaphore, int is_shared, unsigned count) noexcept {
    sem_t fresh{};
    const int status = UNRAVEL_REAL(sem_init)(is_managed() ? &fresh : semaphore, is_shared, count);
    if (status == 0 && is_managed())
        initialise(semaphore, fresh, UNRAVEL_CALLER);
    return status;
}

UNRAVEL_HOOK int sem_destroy(sem_t* semaphore) noexcept {
    if (!is_modelled(semaphore))
        return UNRAVEL_REAL(sem_destroy)(semaphore);
    submit(operation_on(semaphore, Kind::Destroy, UNRAVEL_CALLER,
                        [](Thread& self) { object_of<Semaphore>(self).mark = destroyed_mark; }));
    return 0;
}

UNRAVEL_HOOK int sem_wait(sem_t* semaphore) {
    return is_modelled(semaphore) ? take(semaphore, Wait::for_ever(), UNRAVEL_CALLER)
                                  : UNRAVEL_REAL(sem_wait)(semaphore);
}

UNRAVEL_HOOK int sem_trywait(sem_t* semaphore) noexcept {
    return is_modelled(semaphore) ? take(semaphore, Wait::not_at_all(), UNRAVEL_CALLER)
                                  : UNRAVEL_REAL(sem_trywait)(semaphore);
}

UNRAVEL_HOOK int sem_timedwait(sem_t* semaphore, const timespec* time) {
    return is_modelled(semaphore) ? take(semaphore, Wait::until(CLOCK_REALTIME, time), UNRAVEL_CALLER)
                                  : UNRAVEL_REAL(sem_timedwait)(semaphore, time);
}

UNRAVEL_HOOK int sem_clockwait(sem_t* semaphore, clockid_t clock, const timespec* time) {
    return is_modelled(semaphore) ? take(semaphore, Wait::until(clock, time), UNRAVEL_CALLER)
                                  : UNRAVEL_REAL(sem_clockwait)(semaphore, clock, time);
}

UNRAVEL_HOOK int sem_post(sem_t* semaphore) noexcept {
    return is_modelled(semaphore)
               ? as_status(submit(operation_on(semaphore, Kind::SemPost, UNRAVEL_CALLER, apply_post)).error)
               : UNRAVEL_REAL(sem_post)(semaphore);
}

UNRAVEL_HOOK int sem_getvalue(sem_t* semaphore, int* count) noexcept {
    if (!is_modelled(semaphore))
        return UNRAVEL_REAL(sem_getvalue)(semaphore, count);
    Operation read = operation_on(&pointer_to<Semaphore>(address_of(semaphore))->count, Kind::Read, UNRAVEL_CALLER,
                                  [](Thread& self) { self.operation.value = object_of<Semaphore>(self).count; });
    read.order = Order::Relaxed;
    *count = static_cast<int>(submit(read).value);
    return 0;
}

} // namespace unravel::runtime
