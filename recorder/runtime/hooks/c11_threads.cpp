// <threads.h>. glibc builds it on its internal pthread functions, which an interposer does not catch.
#include "recorder/runtime/primitives/condition.hpp"
#include "recorder/runtime/primitives/mutex.hpp"
#include "recorder/runtime/primitives/sleep.hpp"
#include "recorder/runtime/primitives/threads.hpp"

#include <threads.h>

namespace unravel::runtime {
namespace {

int to_status(int error) {
    switch (error) {
    case 0:
        return thrd_success;
    case EBUSY:
        return thrd_busy;
    case ETIMEDOUT:
        return thrd_timedout;
    default:
        return thrd_error;
    }
}

pthread_mutex_t* as_posix(mtx_t* mutex) {
    return pointer_to<pthread_mutex_t>(address_of(mutex));
}

pthread_cond_t* as_posix(cnd_t* condition) {
    return pointer_to<pthread_cond_t>(address_of(condition));
}

} // namespace

UNRAVEL_HOOK int thrd_create(thrd_t* handle, thrd_start_t routine, void* argument) {
    if (!is_managed())
        return UNRAVEL_REAL(thrd_create)(handle, routine, argument);
    // An int comes back in the low half of the register that a pointer would, and thrd_join takes only that.
    auto* posix_routine = reinterpret_cast<void* (*)(void*)>(reinterpret_cast<void (*)()>(routine));
    return to_status(spawn_thread(handle, nullptr, posix_routine, argument, UNRAVEL_CALLER));
}

UNRAVEL_HOOK int thrd_join(thrd_t handle, int* result) {
    Thread* target = managed_target(handle);
    if (target == nullptr)
        return UNRAVEL_REAL(thrd_join)(handle, result);
    void* returned = nullptr;
    const int error = join_thread(*target, &returned, Wait::for_ever(), UNRAVEL_CALLER);
    if (error == 0 && result != nullptr)
        *result = static_cast<int>(address_of(returned));
    return to_status(error);
}

UNRAVEL_HOOK void thrd_exit(int result) {
    ::pthread_exit(pointer_to(static_cast<Address>(result)));
}

UNRAVEL_HOOK int thrd_detach(thrd_t handle) {
    Thread* target = managed_target(handle);
    return target != nullptr ? to_status(detach_thread(*target, UNRAVEL_CALLER)) : UNRAVEL_REAL(thrd_detach)(handle);
}

UNRAVEL_HOOK int thrd_sleep(const timespec* duration, timespec* left) {
    if (!is_managed())
        return UNRAVEL_REAL(thrd_sleep)(duration, left);
    const int error = sleep_step(Wait::at_most(duration), UNRAVEL_CALLER, left);
    return error == 0 ? 0 : error == EINTR ? -1 : -2;
}

UNRAVEL_HOOK void thrd_yield() {
    yield_step(UNRAVEL_CALLER);
}

UNRAVEL_HOOK void call_once(once_flag* flag, void (*routine)()) {
    ::pthread_once(&flag->__data, routine);
}

UNRAVEL_HOOK int mtx_lock(mtx_t* mutex) {
    return is_managed() ? to_status(lock_mutex(as_posix(mutex), Wait::for_ever(), UNRAVEL_CALLER))
                        : UNRAVEL_REAL(mtx_lock)(mutex);
}

UNRAVEL_HOOK int mtx_trylock(mtx_t* mutex) {
    return is_managed() ? to_status(lock_mutex(as_posix(mutex), Wait::not_at_all(), UNRAVEL_CALLER))
                        : UNRAVEL_REAL(mtx_trylock)(mutex);
}

UNRAVEL_HOOK int mtx_timedlock(mtx_t* mutex, const timespec* time) {
    return is_managed() ? to_status(lock_mutex(as_posix(mutex), Wait::until(CLOCK_REALTIME, time), UNRAVEL_CALLER))
                        : UNRAVEL_REAL(mtx_timedlock)(mutex, time);
}

UNRAVEL_HOOK int mtx_unlock(mtx_t* mutex) {
    return is_managed() ? to_status(unlock_mutex(as_posix(mutex), UNRAVEL_CALLER)) : UNRAVEL_REAL(mtx_unlock)(mutex);
}

UNRAVEL_HOOK int cnd_wait(cnd_t* condition, mtx_t* mutex) {
    if (!is_managed())
        return UNRAVEL_REAL(cnd_wait)(condition, mutex);
    return to_status(wait_on_condition(as_posix(condition), as_posix(mutex), Wait::for_ever(), UNRAVEL_CALLER));
}

UNRAVEL_HOOK int cnd_timedwait(cnd_t* condition, mtx_t* mutex, const timespec* time) {
    if (!is_managed())
        return UNRAVEL_REAL(cnd_timedwait)(condition, mutex, time);
    return to_status(
        wait_on_condition(as_posix(condition), as_posix(mutex), Wait::until(CLOCK_REALTIME, time), UNRAVEL_CALLER));
}

UNRAVEL_HOOK int cnd_signal(cnd_t* condition) {
    return is_managed() ? to_status(signal_condition(as_posix(condition), UNRAVEL_CALLER))
                        : UNRAVEL_REAL(cnd_signal)(condition);
}

UNRAVEL_HOOK int cnd_broadcast(cnd_t* condition) {
    return is_managed() ? to_status(broadcast_condition(as_posix(condition), UNRAVEL_CALLER))
                        : UNRAVEL_REAL(cnd_broadcast)(condition);
}

} // namespace unravel::runtime
