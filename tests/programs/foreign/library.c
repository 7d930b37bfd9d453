#include "library.h"

#include <cpuid.h>
#include <linux/futex.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <time.h>
#include <x86intrin.h>

static atomic_int is_held;
static atomic_int whose_turn;

static void futex(int operation, int value) {
    long result = SYS_futex;
    register long timeout __asm__("r10") = 0;
    __asm__ volatile("syscall"
                     : "+a"(result)
                     : "D"(&is_held), "S"(operation), "d"(value), "r"(timeout)
                     : "rcx", "r11", "memory");
}

#ifdef WITHOUT_LOCKED_INSTRUCTIONS
#undef atomic_exchange_explicit
#define atomic_exchange_explicit(...) 0
#endif

static __attribute__((noinline)) int try_lock(void) {
    return atomic_exchange_explicit(&is_held, 1, memory_order_acquire) == 0;
}

void library_lock(enum Waiting how, int thread) {
    switch (how) {
    case WithHint:
        while (!try_lock())
            _mm_pause();
        break;
    case WithoutHint:
        while (atomic_exchange_explicit(&is_held, 1, memory_order_acquire) != 0) {
        }
        break;
    case ThroughCall:
        while (!try_lock()) {
        }
        break;
    case InKernel:
        while (!try_lock())
            futex(FUTEX_WAIT_PRIVATE, 1);
        break;
    case ByCycleCount:
        while (!try_lock())
            for (const unsigned long long start = __rdtsc(); __rdtsc() - start < 50000;)
                _mm_pause();
        break;
    case ByFewCycles:
        while (!try_lock())
            for (const unsigned long long start = __rdtsc(); __rdtsc() - start < 100;)
                _mm_pause();
        break;
    case ByClock:
        for (struct timespec now; !try_lock() && clock_gettime(CLOCK_MONOTONIC, &now) == 0;) {
        }
        break;
    case WithStoresOnly:
        while (atomic_load_explicit(&whose_turn, memory_order_acquire) != thread)
            _mm_pause();
        break;
    }
}

void library_unlock(enum Waiting how, int thread) {
    atomic_store_explicit(&is_held, 0, memory_order_release);
    atomic_store_explicit(&whose_turn, 1 - thread, memory_order_release);
    if (how == InKernel)
        futex(FUTEX_WAKE_PRIVATE, 1);
}

void library_call(void (*function)(void)) {
    function();
    __asm__ volatile(""); // No tail call.
}

unsigned long library_noise(void) {
    unsigned long number = 0;
    unsigned features[4] = {0};
    __cpuid(1, features[0], features[1], features[2], features[3]);
    if ((features[2] & bit_RDRND) != 0)
        __asm__ volatile("rdrand %0" : "=r"(number) : : "cc");
    return number ^ __rdtsc();
}

/// Code with no unwind table gets no patch.
__asm__(".text\n.globl library_unrecorded_noise\n"
        "library_unrecorded_noise: rdtsc; ret");
