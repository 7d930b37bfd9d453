#include "recorder/runtime/core/system.hpp"

#include "recorder/runtime/core/session.hpp"

#include <array>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>

namespace unravel::runtime {
namespace {

timespec to_timespec(Nanoseconds duration) {
    return {duration / second, duration % second};
}

} // namespace

long raw_syscall(long number, long a, long b, long c, long d, long e, long f) {
    long result = 0;
    __asm__ volatile("mov %5, %%r10; mov %6, %%r8; mov %7, %%r9; syscall"
                     : "=a"(result)
                     : "a"(number), "D"(a), "S"(b), "d"(c), "rm"(d), "rm"(e), "rm"(f)
                     : "rcx", "r8", "r9", "r10", "r11", "memory");
    return result;
}

Nanoseconds real_clock(clockid_t clock) {
    timespec time{};
    UNRAVEL_REAL(clock_gettime)(clock, &time);
    return time.tv_sec * second + time.tv_nsec;
}

Nanoseconds monotonic_now() {
    return real_clock(CLOCK_MONOTONIC);
}

void nap(Nanoseconds duration) {
    const timespec time = to_timespec(duration);
    raw_syscall(SYS_nanosleep, as_argument(&time));
}

void yield_processor() {
    raw_syscall(SYS_sched_yield);
}

void sleep_for_ever() {
    for (;;)
        nap(second);
}

void exit_process(int status) {
    for (;;)
        unravel_trusted_syscall(SYS_exit_group, status);
}

void futex_wait(const std::atomic<std::uint32_t>& word, std::uint32_t expected, Nanoseconds timeout) {
    const timespec time = to_timespec(timeout);
    raw_syscall(SYS_futex, as_argument(&word), FUTEX_WAIT_PRIVATE, expected, timeout == never ? 0 : as_argument(&time));
}

void futex_wake(const std::atomic<std::uint32_t>& word) {
    raw_syscall(SYS_futex, as_argument(&word), FUTEX_WAKE_PRIVATE, 1);
}

bool map_at(Address start, std::size_t size) {
    const auto wanted = static_cast<long>(start);
    return unravel_trusted_syscall(SYS_mmap, wanted, static_cast<long>(size), PROT_READ | PROT_WRITE,
                                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1) == wanted;
}

void discard_pages(Address start, std::size_t size) {
    if (!session.on_fibers)
        raw_syscall(SYS_madvise, static_cast<long>(start), static_cast<long>(size), MADV_DONTNEED);
}

Nanoseconds processor_time(pid_t tid) {
    // The kernel's encoding of a thread's clock, as pthread_getcpuclockid builds it.
    return real_clock(static_cast<clockid_t>(~static_cast<unsigned>(tid) << 3 | 6));
}

Children child_processes() {
    siginfo_t ended{};
    if (session.has_snapshot || raw_syscall(SYS_waitid, P_ALL, 0, as_argument(&ended), WEXITED | WNOHANG | WNOWAIT) < 0)
        return Children::None;
    return ended.si_pid != 0 ? Children::Ended : Children::Running;
}

void* find_next_symbol(const char* name, const char* version) {
    return version != nullptr ? ::dlvsym(RTLD_NEXT, name, version) : ::dlsym(RTLD_NEXT, name);
}

} // namespace unravel::runtime
