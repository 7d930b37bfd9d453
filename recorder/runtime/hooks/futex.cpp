// futex through syscall(), which is how the C++ library waits in futures, latches, barriers and atomic::wait.
#include "recorder/runtime/core/memory.hpp"
#include "recorder/runtime/core/modules.hpp"
#include "recorder/runtime/hooks/waiting.hpp"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdarg>

namespace unravel::runtime {
namespace {

long wait_on_futex(std::uint32_t* word, std::uint32_t expected, const Wait& wait, Address pc) {
    if (!wait.is_valid())
        return -EINVAL;
    Operation queue = operation_on(word, Kind::Wait, pc, [](Thread& self) {
        if (load_scalar(self.operation.address, self.operation.size) == self.operation.value)
            join_queue(self);
        else
            self.operation.attempt = Attempt::Busy;
    });
    queue.value = expected;
    if (submit(queue).attempt == Attempt::Busy)
        return -EAGAIN;
    return -submit_waiting(leaving_queue(queue), wait);
}

long wake_futex(std::uint32_t* word, int most, Address pc) {
    if (most >= static_cast<int>(protocol::max_slots))
        return static_cast<long>(submit(operation_on(word, Kind::Broadcast, pc, wake_all)).value);
    long woken = 0;
    while (woken < std::max(most, 1) &&
           submit(operation_on(word, Kind::Signal, pc, wake_one)).value != trace::no_thread)
        ++woken;
    return woken;
}

/// Returns -ENOSYS for a command that has no model.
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

} // namespace

UNRAVEL_HOOK long syscall(long number, ...) noexcept {
    std::array<long, 6> argument{};
    va_list list;
    va_start(list, number);
    for (long& next : argument)
        next = va_arg(list, long);
    va_end(list);

    long result = -ENOSYS;
    if (number == SYS_futex)
        result = futex(pointer_to<std::uint32_t>(static_cast<Address>(argument[0])), static_cast<int>(argument[1]),
                       static_cast<int>(argument[2]), pointer_to<timespec>(static_cast<Address>(argument[3])),
                       static_cast<std::uint32_t>(argument[5]), UNRAVEL_CALLER);
    if (result == -ENOSYS) {
        settle_now();
        return UNRAVEL_REAL(syscall)(number, argument[0], argument[1], argument[2], argument[3], argument[4],
                                     argument[5]);
    }
    if (result >= 0)
        return result;
    errno = static_cast<int>(-result);
    return -1;
}

} // namespace unravel::runtime
