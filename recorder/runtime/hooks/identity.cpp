// The C library's functions that give or take the id of a process or a thread.
#include "recorder/runtime/hooks/identity.hpp"

#include "recorder/runtime/primitives/waiting.hpp"
#include "recorder/runtime/processor/thread_pointer.hpp"
#include "recorder/runtime/thread/ids.hpp"

#include <cstdarg>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

// The C library has these, but no header that C++ can include.
extern "C" {
int capget(void* header, void* data) noexcept;
int capset(void* header, const void* data) noexcept;
int pidfd_open(pid_t process, unsigned flags) noexcept;
int sched_setattr(pid_t thread, void* attributes, unsigned flags) noexcept;
int sched_getattr(pid_t thread, void* attributes, unsigned size, unsigned flags) noexcept;
}

namespace unravel::runtime {
namespace {

template <class... Values>
long with_ids(Address pc, long number, Values... values) {
    const SystemCallArguments arguments = arguments_of(values...);
    const std::optional<long> result = translates_ids() ? id_system_call(number, arguments, pc) : std::nullopt;
    return as_result(result ? *result : raw_syscall(number, arguments));
}

} // namespace

UNRAVEL_HOOK pid_t getpid() noexcept {
    return session.is_sealed ? session.shown_process_id : static_cast<pid_t>(raw_syscall(SYS_getpid));
}

UNRAVEL_HOOK pid_t getppid() noexcept {
    return static_cast<pid_t>(recorded(InputSource::Process, static_cast<std::uint64_t>(raw_syscall(SYS_getppid))));
}

UNRAVEL_HOOK pid_t getpgrp() noexcept {
    return static_cast<pid_t>(with_ids(UNRAVEL_CALLER, SYS_getpgid, 0));
}

UNRAVEL_HOOK pid_t setsid() noexcept {
    const pid_t leader = UNRAVEL_REAL(setsid)();
    return translates_ids() ? shown_id(leader) : leader;
}

UNRAVEL_HOOK pthread_t pthread_self() noexcept {
    if (current_thread != nullptr)
        current_thread->has_asked_its_identity = true;
    return processor::own_handle();
}

UNRAVEL_HOOK pid_t gettid() noexcept {
    if (current_thread != nullptr)
        current_thread->has_asked_its_identity = true;
    return owning_thread != nullptr ? owning_thread->shown_id : static_cast<pid_t>(raw_syscall(SYS_gettid));
}

#define UNRAVEL_ID_HOOK(Result, name, parameters, number, ...)                                                         \
    UNRAVEL_HOOK Result name parameters noexcept {                                                                     \
        return static_cast<Result>(with_ids(UNRAVEL_CALLER, number, __VA_ARGS__));                                     \
    }

UNRAVEL_ID_HOOK(int, sched_setparam, (pid_t thread, const sched_param* setting), SYS_sched_setparam, thread, setting)
UNRAVEL_ID_HOOK(int, sched_getparam, (pid_t thread, sched_param* setting), SYS_sched_getparam, thread, setting)
UNRAVEL_ID_HOOK(int, sched_setscheduler, (pid_t thread, int policy, const sched_param* setting), SYS_sched_setscheduler,
                thread, policy, setting)
UNRAVEL_ID_HOOK(int, sched_getscheduler, (pid_t thread), SYS_sched_getscheduler, thread)
UNRAVEL_ID_HOOK(int, sched_setattr, (pid_t thread, void* attributes, unsigned flags), SYS_sched_setattr, thread,
                attributes, flags)
UNRAVEL_ID_HOOK(int, sched_getattr, (pid_t thread, void* attributes, unsigned size, unsigned flags), SYS_sched_getattr,
                thread, attributes, size, flags)
UNRAVEL_ID_HOOK(int, sched_rr_get_interval, (pid_t thread, timespec* interval), SYS_sched_rr_get_interval, thread,
                interval)
UNRAVEL_ID_HOOK(int, setpriority, (__priority_which_t which, id_t who, int priority), SYS_setpriority, which, who,
                priority)
UNRAVEL_ID_HOOK(int, prlimit, (pid_t process, __rlimit_resource resource, const rlimit* limit, rlimit* old_limit),
                SYS_prlimit64, process, resource, limit, old_limit)
UNRAVEL_ID_HOOK(int, prlimit64, (pid_t process, __rlimit_resource resource, const rlimit64* limit, rlimit64* old_limit),
                SYS_prlimit64, process, resource, limit, old_limit)
UNRAVEL_ID_HOOK(pid_t, getpgid, (pid_t process), SYS_getpgid, process)
UNRAVEL_ID_HOOK(int, setpgid, (pid_t process, pid_t group), SYS_setpgid, process, group)
UNRAVEL_ID_HOOK(pid_t, getsid, (pid_t process), SYS_getsid, process)
UNRAVEL_ID_HOOK(int, pidfd_open, (pid_t process, unsigned flags), SYS_pidfd_open, process, flags)
UNRAVEL_ID_HOOK(int, capget, (void* header, void* data), SYS_capget, header, data)
UNRAVEL_ID_HOOK(int, capset, (void* header, const void* data), SYS_capset, header, data)
UNRAVEL_ID_HOOK(ssize_t, process_vm_readv,
                (pid_t process, const iovec* local, unsigned long local_count, const iovec* remote,
                 unsigned long remote_count, unsigned long flags),
                SYS_process_vm_readv, process, local, local_count, remote, remote_count, flags)
UNRAVEL_ID_HOOK(ssize_t, process_vm_writev,
                (pid_t process, const iovec* local, unsigned long local_count, const iovec* remote,
                 unsigned long remote_count, unsigned long flags),
                SYS_process_vm_writev, process, local, local_count, remote, remote_count, flags)

UNRAVEL_HOOK int getpriority(__priority_which_t which, id_t who) noexcept {
    // The kernel counts down from this, so that no priority looks like an error.
    constexpr int lowest = 20;
    const long result = with_ids(UNRAVEL_CALLER, SYS_getpriority, which, who);
    return static_cast<int>(result < 0 ? result : lowest - result);
}

UNRAVEL_HOOK int tcsetpgrp(int terminal, pid_t group) noexcept {
    return static_cast<int>(with_ids(UNRAVEL_CALLER, SYS_ioctl, terminal, TIOCSPGRP, &group));
}

UNRAVEL_HOOK int clock_getcpuclockid(pid_t process, clockid_t* clock) noexcept {
    const pid_t real = translates_ids() ? safe_id(own_process_id(process), process) : process;
    // The clock holds the id, and 0 stands for the caller in every run.
    return UNRAVEL_REAL(clock_getcpuclockid)(translates_ids() && real == session.process_id ? 0 : real, clock);
}

UNRAVEL_HOOK int prctl(int option, ...) noexcept {
    SystemCallArguments arguments{option};
    va_list list;
    va_start(list, option);
    for (long& next : std::span(arguments).subspan(1, 4))
        next = va_arg(list, long);
    va_end(list);
    return static_cast<int>(
        with_ids(UNRAVEL_CALLER, SYS_prctl, option, arguments[1], arguments[2], arguments[3], arguments[4]));
}

// The C library declares its last named parameter as an enum.
#pragma GCC diagnostic ignored "-Wvarargs"
UNRAVEL_HOOK long ptrace(__ptrace_request request, ...) noexcept {
    va_list list;
    va_start(list, request);
    const pid_t process = va_arg(list, pid_t);
    void* address = va_arg(list, void*);
    void* data = va_arg(list, void*);
    va_end(list);
    return session.is_sealed && request != PTRACE_TRACEME ? as_result(-ESRCH)
                                                          : UNRAVEL_REAL(ptrace)(request, process, address, data);
}

} // namespace unravel::runtime
