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
};

void arrive(Thread& self) {
    auto& barrier = object_of<Barrier>(self);
    if (++barrier.arrived < barrier.count) {
        join_queue(self);
        return;
    }
    barrier.arrived = 0;
    self.operation.kind = Kind::Broadcast;
    wake_all(self);
}

} // namespace

UNRAVEL_HOOK int pthread_barrier_wait(pthread_barrier_t* barrier) noexcept {
    const Address address = address_of(barrier);
    if (!is_managed() || (pointer_to<Barrier>(address)->process_shared != 0 && !is_process_private(address)))
        return UNRAVEL_REAL(pthread_barrier_wait)(barrier);
    Operation arrival = operation_on(barrier, Kind::Wait, UNRAVEL_CALLER, arrive);
    arrival.shared = true;
    if (submit(arrival).kind == Kind::Broadcast)
        return PTHREAD_BARRIER_SERIAL_THREAD;
    return submit_waiting(leaving_queue(arrival), Wait::for_ever());
}

} // namespace unravel::runtime
