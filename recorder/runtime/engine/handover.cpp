#include "recorder/runtime/engine/handover.hpp"

#include "recorder/runtime/core/session.hpp"
#include "recorder/runtime/snapshot/fibers.hpp"

#include <sys/syscall.h>
#include <utility>

namespace unravel::runtime {
namespace {

std::array<std::atomic<std::uint32_t>, protocol::max_slots> turns;
cpu_set_t affinity;
bool narrowed = false;
Thread* next_fiber = nullptr;

} // namespace

void prepare_handover() {
    // Only one thread runs at a time, and waking one on this core costs a fraction of waking an idle core.
    const int processor = ::sched_getcpu();
    if (session.on_fibers || processor < 0 ||
        raw_syscall(SYS_sched_getaffinity, 0, sizeof(affinity), as_argument(&affinity)) < 0)
        return;
    cpu_set_t only;
    CPU_ZERO(&only);
    CPU_SET(processor, &only);
    narrowed = raw_syscall(SYS_sched_setaffinity, 0, sizeof(only), as_argument(&only)) == 0;
}

void resume(Thread& thread) {
    if (session.on_fibers) {
        next_fiber = &thread;
        return;
    }
    turns[thread.slot] = 1;
    futex_wake(turns[thread.slot]);
}

void suspend(const Thread& self) {
    if (session.on_fibers) {
        // With nobody to run there is a deadlock or a wait for the outside, and it takes the monitor to tell which.
        Thread* const next = std::exchange(next_fiber, nullptr);
        if (next == nullptr)
            abort_fiber_run(protocol::Halt::Unsupported);
        if (next != &self)
            switch_to_fiber(*next);
        return;
    }
    while (turns[self.slot].exchange(0) == 0)
        futex_wait(turns[self.slot], 0);
}

void await_first_turn(const Thread& self) {
    // A fiber only starts once it has the turn.
    if (!session.on_fibers)
        suspend(self);
}

void leave_for_good(const Thread& self) {
    if (session.on_fibers)
        suspend(self);
}

const cpu_set_t* original_affinity() {
    return narrowed ? &affinity : nullptr;
}

} // namespace unravel::runtime
