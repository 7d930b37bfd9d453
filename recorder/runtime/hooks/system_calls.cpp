// syscall(), which leads to the same hooks as the C library's own functions.
#include "recorder/runtime/hooks/exec.hpp"
#include "recorder/runtime/hooks/identity.hpp"
#include "recorder/runtime/models/weak_memory.hpp"
#include "recorder/runtime/primitives/futex.hpp"
#include "recorder/runtime/primitives/membarrier.hpp"
#include "recorder/runtime/primitives/waiting.hpp"

#include <csignal>
#include <cstdarg>
#include <sched.h>
#include <sys/mman.h>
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
    if (const std::optional<long> result = futex_call(number, argument, UNRAVEL_CALLER))
        return as_result(*result);
    switch (owning_thread != nullptr ? number : -1) {
    case SYS_mmap:
        return as_argument(::mmap(pointer_to(address(0)), address(1), integer(2), integer(3), integer(4), argument[5]));
    case SYS_mremap:
        return as_argument(
            ::mremap(pointer_to(address(0)), address(1), address(2), integer(3), pointer_to(address(4))));
    case SYS_munmap:
        return ::munmap(pointer_to(address(0)), address(1));
    case SYS_nanosleep:
        return ::nanosleep(pointer_to<timespec>(address(0)), pointer_to<timespec>(address(1)));
    case SYS_clock_nanosleep:
        return as_status(::clock_nanosleep(integer(0), integer(1), pointer_to<timespec>(address(2)),
                                           pointer_to<timespec>(address(3))));
    case SYS_execve:
    case SYS_execveat:
        return replace_program([&] {
            return as_result(raw_syscall(number, argument[0], argument[1], argument[2], argument[3], argument[4]));
        });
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
