#include "recorder/runtime/primitives/futex.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/primitives/waiting.hpp"
#include "recorder/runtime/system/modules.hpp"

#include <linux/futex.h>

namespace unravel::runtime {
namespace {

long wait_on_futex(std::uint32_t* word, std::uint32_t expected, const Wait& wait, Address pc) {
    if (!wait.is_valid())
        return -EINVAL;
    Operation queue = operation_on(word, Kind::Wait, pc, [](Thread& self) {
        if (load_scalar(self.operation.address, self.operation.size) == self.operation.value)
            join_spurious_queue(self);
        else
            self.operation.attempt = Attempt::Busy;
    });
    queue.value = expected;
    if (submit(queue).attempt == Attempt::Busy)
        return -EAGAIN;
    return -submit_waiting(leaving_queue(queue), wait);
}

long wake_futex(std::uint32_t* word, int most, Address pc) {
    const bool all = most >= static_cast<int>(protocol::max_slots);
    Operation wake = operation_on(word, all ? Kind::Broadcast : Kind::Signal, pc, all ? wake_all : wake_one);
    // A waiter that has seen the new value may already have freed the word.
    wake.only_names_address = true;
    if (all)
        return static_cast<long>(submit(wake).value);
    long woken = 0;
    while (woken < std::max(most, 1) && submit(wake).value != trace::no_thread)
        ++woken;
    return woken;
}

} // namespace

long futex(std::uint32_t* word, int command, int value, const timespec* time, std::uint32_t bitset, Address pc) {
    if (!is_managed() || ((command & FUTEX_PRIVATE_FLAG) == 0 && !is_process_private(address_of(word))))
        return -ENOSYS;
    const clockid_t clock = (command & FUTEX_CLOCK_REALTIME) != 0 ? CLOCK_REALTIME : CLOCK_MONOTONIC;
    const auto expected = static_cast<std::uint32_t>(value);
    switch (command & FUTEX_CMD_MASK) {
    case FUTEX_WAIT:
        return wait_on_futex(word, expected, time != nullptr ? Wait::at_most(time) : Wait::for_ever(), pc);
    case FUTEX_WAIT_BITSET:
        return wait_on_futex(word, expected, time != nullptr ? Wait::until(clock, time) : Wait::for_ever(), pc);
    case FUTEX_WAKE:
        return wake_futex(word, value, pc);
    // A futex may always wake spuriously, so waking all is a right answer to a selective wake or a requeue.
    case FUTEX_WAKE_BITSET:
        return wake_futex(word, bitset == FUTEX_BITSET_MATCH_ANY ? value : INT32_MAX, pc);
    case FUTEX_REQUEUE:
    case FUTEX_CMP_REQUEUE:
        return wake_futex(word, INT32_MAX, pc);
    default:
        return -ENOSYS;
    }
}

} // namespace unravel::runtime
