#include "recorder/runtime/system/kernel.hpp"

#include <ctime>
#include <fcntl.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/syscall.h>

namespace unravel::runtime {

timespec to_timespec(Nanoseconds duration) {
    return {duration / second, duration % second};
}

Nanoseconds real_clock(clockid_t clock) {
    timespec time{};
    UNRAVEL_REAL(clock_gettime)(clock, &time);
    return time.tv_sec * second + time.tv_nsec;
}

Nanoseconds monotonic_now() {
    return real_clock(CLOCK_MONOTONIC);
}

void sleep_for(Nanoseconds duration) {
    const timespec time = to_timespec(duration);
    raw_syscall(SYS_nanosleep, as_argument(&time));
}

void yield_processor() {
    raw_syscall(SYS_sched_yield);
}

void sleep_for_ever() {
    for (;;)
        sleep_for(second);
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

Nanoseconds processor_time(pid_t tid) {
    // The kernel's encoding of a thread's clock, as pthread_getcpuclockid builds it.
    return real_clock(static_cast<clockid_t>(~static_cast<unsigned>(tid) << 3 | 6));
}

long poll_descriptors(std::span<pollfd> watched, Nanoseconds timeout) {
    timespec time = to_timespec(timeout);
    return raw_syscall(SYS_ppoll, as_argument(watched.data()), static_cast<long>(watched.size()), as_argument(&time));
}

long open_for_reading(const char* path) {
    return raw_syscall(SYS_openat, AT_FDCWD, as_argument(path), O_RDONLY | O_CLOEXEC);
}

} // namespace unravel::runtime
