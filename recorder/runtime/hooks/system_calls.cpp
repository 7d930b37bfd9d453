// syscall(), which leads to the same hooks as the C library's own functions.
#include "recorder/runtime/hooks/identity.hpp"
#include "recorder/runtime/models/weak_memory.hpp"
#include "recorder/runtime/primitives/futex.hpp"
#include "recorder/runtime/primitives/membarrier.hpp"
#include "recorder/runtime/primitives/waiting.hpp"

#include <csignal>
#include <cstdarg>
#include <sched.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::runtime {

UNRAVEL_HOOK long syscall(long number, ...) noexcept {
    std::array<long, 6> argument{};
    va_list list;
    va_start(list, number);
    for (long& next : argument)
        next = va_arg(list, long);
    va_end(list);
    const auto integer = [&](std::size_t index) { return static_cast<int>(argument[index]); };
    const auto address = [&](std::size_t index) { return static_cast<Address>(argument[index]); };

    if (number == SYS_membarrier && session.channel != nullptr)
        return as_result(membarrier(integer(0), static_cast<unsigned>(argument[1]), UNRAVEL_CALLER));
    switch (owning_thread != nullptr ? number : -1) {
    case SYS_futex:
        if (const long result =
                futex(pointer_to<std::uint32_t>(address(0)), integer(1), integer(2), pointer_to<timespec>(address(3)),
                      static_cast<std::uint32_t>(argument[5]), UNRAVEL_CALLER);
            result != -ENOSYS)
            return as_result(result);
        break;
    case SYS_getpid:
        return ::getpid();
    case SYS_gettid:
        return ::gettid();
    case SYS_getrandom:
        return ::getrandom(pointer_to(address(0)), address(1), static_cast<unsigned>(argument[2]));
    case SYS_clock_gettime:
        return ::clock_gettime(integer(0), pointer_to<timespec>(address(1)));
    case SYS_sched_yield:
        return ::sched_yield();
    case SYS_tgkill:
    case SYS_rt_tgsigqueueinfo:
        argument[1] = real_thread_id(integer(1));
        [[fallthrough]];
    case SYS_kill:
    case SYS_rt_sigqueueinfo:
    case SYS_pidfd_open:
        argument[0] = real_process_id(integer(0));
        break;
    case SYS_tkill:
    case SYS_sched_setaffinity:
    case SYS_sched_getaffinity:
        argument[0] = real_thread_id(integer(0));
        break;
    default:
        break;
    }
    in_runtime(drain_running_thread);
    return as_result(raw_syscall(number, argument[0], argument[1], argument[2], argument[3], argument[4], argument[5]));
}

} // namespace unravel::runtime
