#include "recorder/runtime/hooks/system_calls.hpp"

#include "recorder/runtime/hooks/affinity.hpp"
#include "recorder/runtime/hooks/exec.hpp"
#include "recorder/runtime/hooks/identity.hpp"
#include "recorder/runtime/hooks/mappings.hpp"
#include "recorder/runtime/hooks/signals.hpp"
#include "recorder/runtime/io/files.hpp"
#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/models/weak_memory.hpp"
#include "recorder/runtime/primitives/futex.hpp"
#include "recorder/runtime/primitives/membarrier.hpp"
#include "recorder/runtime/primitives/waiting.hpp"
#include "recorder/runtime/thread/ids.hpp"

#include <csignal>
#include <cstdarg>
#include <fcntl.h>
#include <sched.h>
#include <sys/epoll.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>
#include <utility>

namespace unravel::runtime {
namespace {

/// A transfer or a wait is made by the hook of the C library's function, which has the same arguments.
template <class Result, class... Parameters, bool never_throws>
long through_hook(Result (*hook)(Parameters...) noexcept(never_throws), const SystemCallArguments& arguments) {
    const auto as = [&]<class T>(std::size_t index) {
        if constexpr (std::is_pointer_v<T>)
            return pointer_to<std::remove_pointer_t<T>>(static_cast<Address>(arguments[index]));
        else
            return static_cast<T>(arguments[index]);
    };
    return as_kernel_result([&]<std::size_t... index>(std::index_sequence<index...>) {
        return hook(as.template operator()<Parameters>(index)...);
    }(std::index_sequence_for<Parameters...>()));
}

std::optional<long> hooked_system_call(long number, const SystemCallArguments& arguments) {
#define UNRAVEL_THROUGH(call, hook)                                                                                    \
    case SYS_##call:                                                                                                   \
        return through_hook(::hook, arguments)
    switch (number) {
        UNRAVEL_THROUGH(read, read);
        UNRAVEL_THROUGH(write, write);
        UNRAVEL_THROUGH(readv, readv);
        UNRAVEL_THROUGH(writev, writev);
        UNRAVEL_THROUGH(pread64, pread);
        UNRAVEL_THROUGH(pwrite64, pwrite);
        UNRAVEL_THROUGH(fstat, fstat);
        UNRAVEL_THROUGH(bind, bind);
        UNRAVEL_THROUGH(listen, listen);
        UNRAVEL_THROUGH(connect, connect);
        UNRAVEL_THROUGH(accept, accept);
        UNRAVEL_THROUGH(accept4, accept4);
        UNRAVEL_THROUGH(recvfrom, recvfrom);
        UNRAVEL_THROUGH(recvmsg, recvmsg);
        UNRAVEL_THROUGH(recvmmsg, recvmmsg);
        UNRAVEL_THROUGH(sendto, sendto);
        UNRAVEL_THROUGH(sendmsg, sendmsg);
        UNRAVEL_THROUGH(sendmmsg, sendmmsg);
        UNRAVEL_THROUGH(poll, poll);
        UNRAVEL_THROUGH(epoll_wait, epoll_wait);
        UNRAVEL_THROUGH(epoll_pwait, epoll_pwait);
        UNRAVEL_THROUGH(epoll_pwait2, epoll_pwait2);
        UNRAVEL_THROUGH(timerfd_create, timerfd_create);
        UNRAVEL_THROUGH(timerfd_settime, timerfd_settime);
        UNRAVEL_THROUGH(timerfd_gettime, timerfd_gettime);
        UNRAVEL_THROUGH(wait4, wait4);
        UNRAVEL_THROUGH(flock, flock);
    case SYS_fork:
    case SYS_vfork:
        return as_kernel_result(::fork());
    case SYS_clone:
        return arguments[0] == SIGCHLD && arguments[1] == 0 ? std::optional(as_kernel_result(::fork())) : std::nullopt;
    default:
        return std::nullopt;
    }
}

/// The result or a negated errno value, or nothing if the kernel can have the call as it is.
std::optional<long> modelled_system_call(long number, const SystemCallArguments& arguments, Address pc) {
    if (!translates_ids())
        return std::nullopt;
    std::optional<long> result = signal_system_call(number, arguments, pc);
    result = result ? result : id_system_call(number, arguments, pc);
    result = result ? result : path_system_call(number, arguments, pc);
    if (!is_managed())
        return result;
    result = result ? result : descriptor_system_call(number, arguments, pc);
    return result ? result : hooked_system_call(number, arguments);
}

} // namespace

bool needs_own_registers(long number) {
    return number == SYS_clone || number == SYS_clone3 || number == SYS_vfork || number == SYS_rt_sigreturn ||
           number == SYS_exit || number == SYS_arch_prctl;
}

long system_call(long number, const SystemCallArguments& argument, Address pc) {
    const auto integer = [&](std::size_t index) { return static_cast<int>(argument[index]); };
    const auto address = [&](std::size_t index) { return static_cast<Address>(argument[index]); };

    if (number == SYS_membarrier && session.channel != nullptr)
        return as_result(membarrier(integer(0), static_cast<unsigned>(argument[1]), pc));
    if (const std::optional<long> result = futex_call(number, argument, pc))
        return as_result(*result);
    switch (owning_thread != nullptr ? number : -1) {
    // An allocator may define these functions itself, and make the calls from there.
    case SYS_mmap:
        return as_argument(
            map_memory(pointer_to(address(0)), address(1), integer(2), integer(3), integer(4), argument[5], pc));
    case SYS_mremap:
        return as_argument(
            remap_memory(pointer_to(address(0)), address(1), address(2), integer(3), pointer_to(address(4)), pc));
    case SYS_munmap:
        return unmap_memory(pointer_to(address(0)), address(1), pc);
    case SYS_sched_getaffinity:
    case SYS_sched_setaffinity:
        return as_result(affinity_system_call(number, argument, pc));
    case SYS_getcpu:
        return ::getcpu(pointer_to<unsigned>(address(0)), pointer_to<unsigned>(address(1)));
    case SYS_exit_group:
        ::_exit(integer(0));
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
    case SYS_getppid:
        return ::getppid();
    default:
        break;
    }
    in_runtime(drain_running_thread);
    const std::optional<long> result = modelled_system_call(number, argument, pc);
    return as_result(result ? *result : raw_syscall(number, argument));
}

UNRAVEL_HOOK long syscall(long number, ...) noexcept {
    SystemCallArguments arguments{};
    va_list list;
    va_start(list, number);
    for (long& next : arguments)
        next = va_arg(list, long);
    va_end(list);
    return system_call(number, arguments, UNRAVEL_CALLER);
}

// NOLINTBEGIN(bugprone-macro-parentheses): those arguments are a type and a specifier
#define UNRAVEL_CONTROL_HOOK(name, Request, number, specifier)                                                         \
    UNRAVEL_HOOK int name(int descriptor, Request request, ...) specifier {                                            \
        va_list list;                                                                                                  \
        va_start(list, request);                                                                                       \
        const long argument = va_arg(list, long);                                                                      \
        va_end(list);                                                                                                  \
        const auto result = modelled_system_call(number, arguments_of(descriptor, request, argument), UNRAVEL_CALLER); \
        return result ? static_cast<int>(as_result(*result)) : UNRAVEL_REAL(name)(descriptor, request, argument);      \
    }
// NOLINTEND(bugprone-macro-parentheses)

UNRAVEL_CONTROL_HOOK(fcntl, int, SYS_fcntl, )
UNRAVEL_CONTROL_HOOK(fcntl64, int, SYS_fcntl, )
UNRAVEL_CONTROL_HOOK(ioctl, unsigned long, SYS_ioctl, noexcept)

} // namespace unravel::runtime
