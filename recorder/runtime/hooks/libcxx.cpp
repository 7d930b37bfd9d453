// Where libc++ synchronises with atomic instructions of its own, which have no hooks. Its headers work on the same
// words with hooks, so most of these functions are done here instead, with hooks too. What they do to those words is
// fixed by the library's ABI.
#include "recorder/runtime/hooks/cxx_library.hpp"
#include "recorder/runtime/hooks/sanitizer.hpp"
#include "recorder/runtime/system/modules.hpp"

#include <cerrno>
#include <climits>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <utility>

/// Defined in primitives/unwind.c.
extern "C" void unravel_call_with_then(void (*routine)(void*), void* input,
                                       void (*after)(void* argument, bool returned), void* argument);

namespace unravel::runtime {
namespace {

/// Returns false if the time ran out.
bool sleep_on(volatile void* word, std::uint32_t expected, const timespec* timeout = nullptr) {
    const int saved = errno;
    const bool timed_out =
        ::syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, expected, timeout, 0, 0) != 0 && errno == ETIMEDOUT;
    errno = saved;
    return !timed_out;
}

void wake_sleepers(volatile void* word, int count = INT_MAX) {
    ::syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, count, nullptr, 0, 0);
}

// std::call_once

constexpr std::uint64_t once_unset = 0;
constexpr std::uint64_t once_pending = 1;
constexpr std::uint64_t once_complete = UINT64_MAX;

void call_once(std::uint64_t* flag, void* argument, void (*routine)(void*)) {
    for (std::uint64_t found = once_unset;
         __tsan_atomic64_compare_exchange_strong(flag, &found, once_pending, __ATOMIC_ACQUIRE, __ATOMIC_ACQUIRE) == 0;
         found = once_unset) {
        if (found == once_complete)
            return;
        sleep_on(flag, once_pending);
    }
    unravel_call_with_then(
        routine, argument,
        [](void* word, bool returned) {
            __tsan_atomic64_store(static_cast<std::uint64_t*>(word), returned ? once_complete : once_unset,
                                  __ATOMIC_RELEASE);
            wake_sleepers(word);
        },
        flag);
}

// std::shared_ptr and std::weak_ptr

/// std::__shared_weak_count. Each count is one less than the number of owners.
struct ControlBlock {
    struct Virtuals {
        std::array<void*, 4> others;
        void (*on_zero_shared_weak)(ControlBlock*);
    };

    const Virtuals* virtuals;
    std::uint64_t shared_owners;
    std::uint64_t weak_owners;
};

void release_weak(ControlBlock* block) {
    if (__tsan_atomic64_fetch_sub(&block->weak_owners, 1, __ATOMIC_ACQ_REL) == 0)
        block->virtuals->on_zero_shared_weak(block);
}

ControlBlock* lock_weak(ControlBlock* block) {
    for (std::uint64_t owners = __tsan_atomic64_load(&block->shared_owners, __ATOMIC_SEQ_CST); owners != UINT64_MAX;)
        if (__tsan_atomic64_compare_exchange_strong(&block->shared_owners, &owners, owners + 1, __ATOMIC_SEQ_CST,
                                                    __ATOMIC_SEQ_CST) != 0)
            return block;
    return nullptr;
}

// std::atomic::wait, and the latch, semaphore and barrier that are built on it

/// An object that is no futex word is waited for on one of these, which counts its notifications. The reserved name
/// marks them as the library's bookkeeping.
UNRAVEL_SNAPSHOT_DATA std::array<std::uint32_t, 256> notifications __asm__("__libcxx_notifications");

std::uint32_t* notifications_of(const void* object) {
    return &notifications[stable_address(address_of(object)) / sizeof(std::uint32_t) % notifications.size()];
}

void notify_through_count(const void* object) {
    __tsan_atomic32_fetch_add(notifications_of(object), 1, __ATOMIC_RELEASE);
    wake_sleepers(notifications_of(object));
}

/// The library looks again every two seconds, and its semaphore relies on that to make up for wake-ups that it misses.
/// One more look is enough for those. After it the thread sleeps for good, so that a hang shows as a deadlock.
void wait_for_notification(std::uint32_t* word, std::uint32_t seen) {
    using Sleep = std::pair<std::uint32_t*, std::uint32_t>;
    [[gnu::tls_model("initial-exec")]] static constinit thread_local Sleep timed_out;
    constexpr timespec period{2, 0};
    if (std::exchange(timed_out, {}) == Sleep{word, seen})
        sleep_on(word, seen);
    else if (!sleep_on(word, seen, &period))
        timed_out = {word, seen};
}

/// The barrier's tree of counters is private to the library.
bool arrive_at_barrier(bool (*real)(void*, std::uint8_t), Address pc, void* tree, std::uint8_t phase) {
    order_library_update(address_of(tree), pc);
    return real(tree, phase);
}

} // namespace

UNRAVEL_INSTEAD_OF_CXX_LIBRARY(void, _ZNSt3__111__call_onceERVmPvPFvS2_E,
                               (std::uint64_t * flag, void* argument, void (*routine)(void*)),
                               call_once(flag, argument, routine))

UNRAVEL_INSTEAD_OF_CXX_LIBRARY(void, _ZNSt3__119__shared_weak_count14__release_weakEv, (void* block),
                               release_weak(static_cast<ControlBlock*>(block)))
UNRAVEL_INSTEAD_OF_CXX_LIBRARY(void*, _ZNSt3__119__shared_weak_count4lockEv, (void* block),
                               lock_weak(static_cast<ControlBlock*>(block)))

// For an object of any type.
UNRAVEL_INSTEAD_OF_CXX_LIBRARY(std::uint32_t, _ZNSt3__123__libcpp_atomic_monitorEPVKv, (const void* object),
                               __tsan_atomic32_load(notifications_of(object), __ATOMIC_ACQUIRE))
UNRAVEL_INSTEAD_OF_CXX_LIBRARY(void, _ZNSt3__120__libcpp_atomic_waitEPVKvi, (const void* object, std::uint32_t seen),
                               wait_for_notification(notifications_of(object), seen))
UNRAVEL_INSTEAD_OF_CXX_LIBRARY(void, _ZNSt3__123__cxx_atomic_notify_oneEPVKv, (const void* object),
                               notify_through_count(object))
UNRAVEL_INSTEAD_OF_CXX_LIBRARY(void, _ZNSt3__123__cxx_atomic_notify_allEPVKv, (const void* object),
                               notify_through_count(object))

// For a std::atomic<int>, which is a futex word itself.
UNRAVEL_INSTEAD_OF_CXX_LIBRARY(
    std::uint32_t, _ZNSt3__123__libcpp_atomic_monitorEPVKNS_17__cxx_atomic_implIiNS_22__cxx_atomic_base_implIiEEEE,
    (std::uint32_t * word), __tsan_atomic32_load(word, __ATOMIC_ACQUIRE))
UNRAVEL_INSTEAD_OF_CXX_LIBRARY(
    void, _ZNSt3__120__libcpp_atomic_waitEPVKNS_17__cxx_atomic_implIiNS_22__cxx_atomic_base_implIiEEEEi,
    (std::uint32_t * word, std::uint32_t seen), wait_for_notification(word, seen))
UNRAVEL_INSTEAD_OF_CXX_LIBRARY(
    void, _ZNSt3__123__cxx_atomic_notify_oneEPVKNS_17__cxx_atomic_implIiNS_22__cxx_atomic_base_implIiEEEE,
    (std::uint32_t * word), wake_sleepers(word, 1))
UNRAVEL_INSTEAD_OF_CXX_LIBRARY(
    void, _ZNSt3__123__cxx_atomic_notify_allEPVKNS_17__cxx_atomic_implIiNS_22__cxx_atomic_base_implIiEEEE,
    (std::uint32_t * word), wake_sleepers(word))

UNRAVEL_AROUND_CXX_LIBRARY(bool, _ZNSt3__131__arrive_barrier_algorithm_baseEPNS_24__barrier_algorithm_baseEh,
                           (void* tree, std::uint8_t phase), arrive_at_barrier, tree, phase)

} // namespace unravel::runtime
