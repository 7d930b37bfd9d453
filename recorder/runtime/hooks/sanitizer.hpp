// What the files that stand in for ThreadSanitizer's runtime share.
#pragma once

#include "recorder/runtime/step/entry.hpp"

/// A function of any signature that has nothing to do, and returns 0 or null.
#define UNRAVEL_EMPTY_HOOK(name)                                                                                       \
    UNRAVEL_HOOK long name() {                                                                                         \
        return 0;                                                                                                      \
    }

// A hook that works in place of a library's code makes its steps through these, as the program does.
extern "C" {
std::uint32_t __tsan_atomic32_load(volatile std::uint32_t* object, int order);
std::uint32_t __tsan_atomic32_fetch_add(volatile std::uint32_t* object, std::uint32_t value, int order);
std::uint64_t __tsan_atomic64_load(volatile std::uint64_t* object, int order);
void __tsan_atomic64_store(volatile std::uint64_t* object, std::uint64_t value, int order);
std::uint64_t __tsan_atomic64_fetch_sub(volatile std::uint64_t* object, std::uint64_t value, int order);
int __tsan_atomic64_compare_exchange_strong(volatile std::uint64_t* object, std::uint64_t* expected,
                                            std::uint64_t desired, int order, int failure_order);
}
