// Barriers. Each arrival is a Wait and then a Wake, but for the last, which is a Broadcast.
#include "recorder/runtime/primitives/waiting.hpp"
#include "recorder/runtime/system/modules.hpp"

namespace unravel::runtime {
namespace {

/// The start of glibc's pthread_barrier_t.
struct Barrier {
    unsigned arrived;
    unsigned round;
    unsigned count;
    int process_shared;
    unsigned departed;
    std::uint32_t mark; ///< Padding, to glibc.
};

bool is_modelled(pthread_barrier_t* barrier) {
    return is_managed() &&
           (pointer_to<Barrier>(address_of(barrier))->process_shared == 0 || is_process_private(address_of(barrier)));
}

void arrive(Thread& self) {
    auto& barrier = object_of<Barrier>(self);
    // No barrier that has been initialised has a count of 0.
    is_misused(self, barrier.mark == destroyed_mark || barrier.count == 0);
    if (++barrier.arrived < barrier.count) {
        join_queue(self);
        return;
    }
    barrier.arrived = 0;
    self.operation.kind = Kind::Broadcast;
    wake_all(self);
}

} // namespace

UNRAVEL_HOOK int pthread_barrier_init(pthread_barrier_t* barrier, const pthread_barrierattr_t* attributes,
                                      unsigned count) noexcept {
    pthread_barrier_t fresh{};
    const int error = UNRAVEL_REAL(pthread_barrier_init)(is_managed() ? &fresh : barrier, attributes, count);
    if (error == 0 && is_managed())
        initialise(barrier, fresh, UNRAVEL_CALLER);
    return error;
}

/// As in glibc, it waits until no thread waits there. Those that the last round has let go do not count.
UNRAVEL_HOOK int pthread_barrier_destroy(pthread_barrier_t* barrier) noexcept {
    if (!is_modelled(barrier))
        return UNRAVEL_REAL(pthread_barrier_destroy)(barrier);
    const auto destroy = [](Thread& self) { object_of<Barrier>(self).mark = destroyed_mark; };
    const auto is_unused = [](const Thread& self) { return !has_waiters(self); };
    return submit_waiting(operation_on(barrier, Kind::Destroy, UNRAVEL_CALLER, destroy, is_unused), Wait::for_ever());
}

UNRAVEL_HOOK int pthread_barrier_wait(pthread_barrier_t* barrier) noexcept {
    if (!is_modelled(barrier))
        return UNRAVEL_REAL(pthread_barrier_wait)(barrier);
    Operation arrival = operation_on(barrier, Kind::Wait, UNRAVEL_CALLER, arrive);
    arrival.shared = true;
    if (submit(arrival).kind == Kind::Broadcast)
        return PTHREAD_BARRIER_SERIAL_THREAD;
    return submit_waiting(leaving_queue(arrival), Wait::for_ever());
}

} // namespace unravel::runtime
