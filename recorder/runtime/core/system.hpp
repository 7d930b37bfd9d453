// What the runtime needs from the kernel and the C library, in forms that the program's interposers cannot see, that
// are no cancellation points, and that work in a signal handler.
#pragma once

#include <atomic>
#include <csignal>
#include <cstddef>
#include <cstdint>
#include <sys/types.h>

extern "C" {
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* __libc_realloc(void* block, std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);
void __libc_free(void* block);
int __sigaction(int signal, const struct sigaction* action, struct sigaction* old_action);
}

namespace unravel::runtime {

using Address = std::uintptr_t;
using Nanoseconds = std::int64_t;
__extension__ using Uint128 = unsigned __int128;

inline constexpr Nanoseconds microsecond = 1'000;
inline constexpr Nanoseconds millisecond = 1'000'000;
inline constexpr Nanoseconds second = 1'000'000'000;
/// Far enough off to mean never, and small enough that a few of them can be added.
inline constexpr Nanoseconds never = INT64_MAX / 4;

inline constexpr std::size_t page_size = 4096;

template <class T = void>
T* pointer_to(Address address) {
    return reinterpret_cast<T*>(address); // NOLINT(performance-no-int-to-ptr): the program's addresses are our data
}

inline Address address_of(const volatile void* pointer) {
    return reinterpret_cast<Address>(pointer);
}

constexpr std::uint64_t round_up(std::uint64_t value, std::uint64_t power_of_two) {
    return (value + power_of_two - 1) & ~(power_of_two - 1);
}

/// Returns a negated errno on failure.
long raw_syscall(long number, long a = 0, long b = 0, long c = 0, long d = 0, long e = 0, long f = 0);

/// The same for calls that a search on snapshots has to make. Any other ends the run there.
extern "C" long unravel_trusted_syscall(long number, long a = 0, long b = 0, long c = 0, long d = 0, long e = 0);

inline long as_argument(const volatile void* pointer) {
    return static_cast<long>(address_of(pointer));
}

Nanoseconds real_clock(clockid_t clock);
Nanoseconds monotonic_now();
void nap(Nanoseconds duration);
void yield_processor();
[[noreturn]] void sleep_for_ever();
[[noreturn]] void exit_process(int status);

/// Sleeps while `word` is `expected`, for `timeout` at most. May return early.
void futex_wait(const std::atomic<std::uint32_t>& word, std::uint32_t expected, Nanoseconds timeout = never);
void futex_wake(const std::atomic<std::uint32_t>& word);

/// Maps zeroed memory at exactly this address. Pages take room only once they are touched.
bool map_at(Address start, std::size_t size);
/// Gives the pages back. They read as zero afterwards, unless a snapshot may need them.
void discard_pages(Address start, std::size_t size);

Nanoseconds processor_time(pid_t tid);

enum class Children : std::uint8_t { None, Ended, Running };
Children child_processes();

/// The definition that the runtime's own one hides.
void* find_next_symbol(const char* name, const char* version);

/// For a variable of the runtime that a snapshot has to put back, like the program's own.
#define UNRAVEL_SNAPSHOT_DATA [[gnu::section("unravel_snapshot_data")]]

#define UNRAVEL_REAL_VERSION(name, version)                                                                            \
    ([] {                                                                                                              \
        static std::atomic<void*> found;                                                                               \
        if (found.load(std::memory_order_relaxed) == nullptr)                                                          \
            found.store(::unravel::runtime::find_next_symbol(#name, version), std::memory_order_relaxed);              \
        return reinterpret_cast<decltype(&::name)>(found.load(std::memory_order_relaxed));                             \
    }())
#define UNRAVEL_REAL(name) UNRAVEL_REAL_VERSION(name, nullptr)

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

/// SplitMix64.
class Random {
public:
    constexpr Random() = default;
    constexpr explicit Random(std::uint64_t seed) : state_(seed) {}
    std::uint64_t next() {
        std::uint64_t mixed = state_ += 0x9e3779b97f4a7c15;
        mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9;
        mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111eb;
        return mixed ^ (mixed >> 31);
    }
    std::uint64_t below(std::uint64_t bound) { return static_cast<std::uint64_t>(Uint128{next()} * bound >> 64); }
    bool one_in(std::uint64_t odds) { return below(odds) == 0; }

private:
    std::uint64_t state_ = 0;
};

} // namespace unravel::runtime
