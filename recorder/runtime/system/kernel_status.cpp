#include "recorder/runtime/system/kernel_status.hpp"

#include <array>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <sched.h>
#include <sys/stat.h>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

enum Request : std::uint32_t { None, Asked };

std::atomic<std::uint32_t> request;
std::array<char, 64> path;
std::array<char, 1024> text;
alignas(16) std::array<char, 16384> stack;

/// It has no thread-local storage, so it makes nothing but raw system calls.
int read_on_request(void* /*argument*/) {
    constexpr int most_inherited = 256;
    if (raw_syscall(SYS_close_range, 0, UINT32_MAX) != 0)
        for (int descriptor = 0; descriptor < most_inherited; ++descriptor)
            raw_syscall(SYS_close, descriptor);
    for (;;) {
        while (request == None)
            futex_wait(request, None);
        const long file = open_for_reading(path.data());
        raw_syscall(SYS_read, file, as_argument(text.data()), text.size() - 1);
        raw_syscall(SYS_close, file);
        request = None;
        futex_wake(request);
    }
}

} // namespace

bool start_status_reader() {
    return ::clone(read_on_request, stack.end(), CLONE_VM | CLONE_THREAD | CLONE_SIGHAND, nullptr) >= 0;
}

KernelThreadStatus kernel_thread_status(pid_t tid) {
    std::snprintf(path.data(), path.size(), "/proc/self/task/%d/stat", tid);
    text.fill('\0');
    request = Asked;
    futex_wake(request);
    while (request == Asked)
        futex_wait(request, Asked);

    // Field 2, the name in parentheses, may hold anything. See proc(5).
    constexpr int state_field = 3;
    constexpr int blocked_field = 32;
    const char* field = std::strrchr(text.data(), ')');
    KernelThreadStatus status;
    for (int number = state_field; field != nullptr && (field = std::strchr(field, ' ')) != nullptr; ++number) {
        ++field;
        if (number == state_field)
            status.asleep = *field == 'S';
        if (number == blocked_field)
            status.blocked_signals = std::strtoull(field, nullptr, 10);
    }
    return status;
}

std::uint32_t kernel_thread_count() {
    // The folder has a link for each thread, besides "." and "..".
    constexpr nlink_t dots = 2;
    struct stat folder {};
    return ::stat("/proc/self/task", &folder) == 0 ? static_cast<std::uint32_t>(folder.st_nlink - dots) : 0;
}

} // namespace unravel::runtime
