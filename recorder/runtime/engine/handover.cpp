#include "recorder/runtime/engine/handover.hpp"

#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

std::array<std::atomic<std::uint32_t>, protocol::max_slots> turns;
cpu_set_t affinity;
bool narrowed = false;

} // namespace

void prepare_handover() {
    // Only one thread runs at a time, and waking one on this core costs a fraction of waking an idle core.
    const int processor = ::sched_getcpu();
    if (processor < 0 || raw_syscall(SYS_sched_getaffinity, 0, sizeof(affinity), as_argument(&affinity)) < 0)
        return;
    cpu_set_t only;
    CPU_ZERO(&only);
    CPU_SET(processor, &only);
    narrowed = raw_syscall(SYS_sched_setaffinity, 0, sizeof(only), as_argument(&only)) == 0;
}

void resume(const Thread& thread) {
    turns[thread.slot] = 1;
    futex_wake(turns[thread.slot]);
}

void suspend(const Thread& self) {
    while (turns[self.slot].exchange(0) == 0)
        futex_wait(turns[self.slot], 0);
}

const cpu_set_t* original_affinity() {
    return narrowed ? &affinity : nullptr;
}

} // namespace unravel::runtime
