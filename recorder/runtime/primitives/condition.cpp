// A wait is four steps: join the queue, unlock, wake, lock. Joining first is what makes the unlock atomic with it.
#include "recorder/runtime/primitives/condition.hpp"

#include "recorder/runtime/primitives/mutex.hpp"
#include "recorder/runtime/system/modules.hpp"

#define UNRAVEL_REAL_CONDITION(name) UNRAVEL_REAL_VERSION(name, processor::condition_symbol_version)

namespace unravel::runtime {
namespace {

// The bits of glibc's __wrefs.
constexpr unsigned process_shared_bit = 1;
constexpr unsigned monotonic_bit = 2;
constexpr unsigned destroyed_bit = 4;

template <void (*apply)(Thread&)>
void on_live_condition(Thread& self) {
    is_misused(self, (object_of<pthread_cond_t>(self).__data.__wrefs & destroyed_bit) != 0);
    apply(self);
}

int unlock_any(pthread_mutex_t* mutex, Address pc) {
    return is_modelled(mutex) ? unlock_mutex(mutex, pc, MutexUse::ByCondition) : ::pthread_mutex_unlock(mutex);
}

int lock_any(pthread_mutex_t* mutex, Address pc) {
    return is_modelled(mutex) ? lock_mutex(mutex, Wait::for_ever(), pc, MutexUse::ByCondition)
                              : ::pthread_mutex_lock(mutex);
}

} // namespace

bool is_modelled(const pthread_cond_t* condition) {
    return is_managed() &&
           ((condition->__data.__wrefs & process_shared_bit) == 0 || is_process_private(address_of(condition)));
}

int wait_on_condition(pthread_cond_t* condition, pthread_mutex_t* mutex, const Wait& wait, Address pc) {
    if (!wait.is_valid() || !wait.has_usual_clock())
        return EINVAL;
    Operation wake =
        leaving_queue(submit(operation_on(condition, Kind::Wait, pc, on_live_condition<join_spurious_queue>)));
    if (const int error = unlock_any(mutex, pc); error != 0) {
        submit_waiting(wake, Wait::not_at_all());
        return error;
    }
    wake.cancellable = true;
    const int result = submit_waiting(wake, wait);
    const int error = lock_any(mutex, pc);
    if (result == ECANCELED)
        act_on_cancellation();
    return error != 0 || result == ECANCELED ? error : result;
}

int signal_condition(pthread_cond_t* condition, Address pc) {
    return submit(operation_on(condition, Kind::Signal, pc, on_live_condition<wake_one>)).error;
}

int broadcast_condition(pthread_cond_t* condition, Address pc) {
    return submit(operation_on(condition, Kind::Broadcast, pc, on_live_condition<wake_all>)).error;
}

UNRAVEL_HOOK int pthread_cond_init(pthread_cond_t* condition, const pthread_condattr_t* attributes) noexcept {
    pthread_cond_t fresh{};
    const int error = UNRAVEL_REAL_CONDITION(pthread_cond_init)(is_managed() ? &fresh : condition, attributes);
    if (error == 0 && is_managed())
        initialise(condition, fresh, UNRAVEL_CALLER);
    return error;
}

/// As in glibc, it waits until no thread waits there.
UNRAVEL_HOOK int pthread_cond_destroy(pthread_cond_t* condition) noexcept {
    if (!is_modelled(condition))
        return UNRAVEL_REAL_CONDITION(pthread_cond_destroy)(condition);
    const auto destroy = [](Thread& self) { object_of<pthread_cond_t>(self).__data.__wrefs |= destroyed_bit; };
    const auto is_unused = [](const Thread& self) { return !has_waiters(self); };
    return submit_waiting(operation_on(condition, Kind::Destroy, UNRAVEL_CALLER, destroy, is_unused), Wait::for_ever());
}

UNRAVEL_HOOK int pthread_cond_wait(pthread_cond_t* condition, pthread_mutex_t* mutex) {
    return is_modelled(condition) ? wait_on_condition(condition, mutex, Wait::for_ever(), UNRAVEL_CALLER)
                                  : UNRAVEL_REAL_CONDITION(pthread_cond_wait)(condition, mutex);
}

UNRAVEL_HOOK int pthread_cond_timedwait(pthread_cond_t* condition, pthread_mutex_t* mutex, const timespec* time) {
    if (!is_modelled(condition))
        return UNRAVEL_REAL_CONDITION(pthread_cond_timedwait)(condition, mutex, time);
    const clockid_t clock = (condition->__data.__wrefs & monotonic_bit) != 0 ? CLOCK_MONOTONIC : CLOCK_REALTIME;
    return wait_on_condition(condition, mutex, Wait::until(clock, time), UNRAVEL_CALLER);
}

UNRAVEL_HOOK int pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock,
                                        const timespec* time) {
    return is_modelled(condition) ? wait_on_condition(condition, mutex, Wait::until(clock, time), UNRAVEL_CALLER)
                                  : UNRAVEL_REAL(pthread_cond_clockwait)(condition, mutex, clock, time);
}

UNRAVEL_HOOK int pthread_cond_signal(pthread_cond_t* condition) noexcept {
    return is_modelled(condition) ? signal_condition(condition, UNRAVEL_CALLER)
                                  : UNRAVEL_REAL_CONDITION(pthread_cond_signal)(condition);
}

UNRAVEL_HOOK int pthread_cond_broadcast(pthread_cond_t* condition) noexcept {
    return is_modelled(condition) ? broadcast_condition(condition, UNRAVEL_CALLER)
                                  : UNRAVEL_REAL_CONDITION(pthread_cond_broadcast)(condition);
}

} // namespace unravel::runtime
