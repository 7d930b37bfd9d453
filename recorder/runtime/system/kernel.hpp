// What the runtime needs from the kernel and the C library, in forms that the program's interposers cannot see, that
// are no cancellation points, and that work in a signal handler.
#pragma once

#include "recorder/runtime/base/check.hpp"
#include "recorder/runtime/base/random.hpp"
#include "recorder/runtime/base/types.hpp"
#include "recorder/runtime/processor/processor.hpp"
#include "recorder/runtime/processor/system_call.hpp"

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <poll.h>
#include <span>
#include <sys/types.h>

extern "C" {
int __sigaction(int signal, const struct sigaction* action, struct sigaction* old_action);
}

namespace unravel::runtime {

timespec to_timespec(Nanoseconds duration);
Nanoseconds real_clock(clockid_t clock);
Nanoseconds monotonic_now();
void sleep_for(Nanoseconds duration);
void yield_processor();
[[noreturn]] void sleep_for_ever();
[[noreturn]] void exit_process(int status);

/// Sleeps while `word` is `expected`, for `timeout` at most. May return early.
void futex_wait(const std::atomic<std::uint32_t>& word, std::uint32_t expected, Nanoseconds timeout = never);
void futex_wake(const std::atomic<std::uint32_t>& word);

/// Maps zeroed memory at exactly this address. Pages take room only once they are touched.
bool map_at(Address start, std::size_t size);

Nanoseconds processor_time(pid_t tid);

/// As poll, with a timeout that is not negative.
long poll_descriptors(std::span<pollfd> watched, Nanoseconds timeout = 0);
/// Returns the descriptor, or a negated errno value.
long open_for_reading(const char* path);

/// The definition that the runtime's own one hides.
void* find_next_symbol(const char* name, const char* version) __asm__("unravel_find_next_symbol");

/// The C library's own, whatever else defines that name.
void* find_c_library_symbol(const char* name);

#define UNRAVEL_FOUND_ONCE(name, lookup)                                                                               \
    ([] {                                                                                                              \
        static std::atomic<void*> found;                                                                               \
        if (found.load(std::memory_order_relaxed) == nullptr)                                                          \
            found.store(lookup, std::memory_order_relaxed);                                                            \
        return reinterpret_cast<decltype(&::name)>(found.load(std::memory_order_relaxed));                             \
    }())
#define UNRAVEL_REAL_VERSION(name, version)                                                                            \
    UNRAVEL_FOUND_ONCE(name, ::unravel::runtime::find_next_symbol(#name, version))
#define UNRAVEL_REAL(name) UNRAVEL_REAL_VERSION(name, nullptr)
/// For the runtime's own memory. Another allocator takes locks that a suspended thread may hold.
#define UNRAVEL_OF_C_LIBRARY(name) UNRAVEL_FOUND_ONCE(name, ::unravel::runtime::find_c_library_symbol(#name))

class SpinLock {
public:
    void lock() {
        while (held_.exchange(true, std::memory_order_acquire))
            yield_processor();
    }
    void unlock() { held_.store(false, std::memory_order_release); }

private:
    std::atomic<bool> held_{false};
};

} // namespace unravel::runtime
