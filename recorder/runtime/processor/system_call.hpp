// System calls that pass the C library by. Both return a negated errno value on failure.
#pragma once

#include "recorder/runtime/base/types.hpp"

namespace unravel::runtime {

long raw_syscall(long number, long a = 0, long b = 0, long c = 0, long d = 0, long e = 0, long f = 0);

/// For the calls that a search on snapshots has to make. Any other ends the run there.
extern "C" long unravel_trusted_syscall(long number, long a = 0, long b = 0, long c = 0, long d = 0, long e = 0);
/// The instruction pointer that a seccomp filter sees for such a call.
extern "C" const char unravel_trusted_return[]; // NOLINT(modernize-avoid-c-arrays,bugprone-dynamic-static-initializers)

inline long as_argument(const volatile void* pointer) {
    return static_cast<long>(address_of(pointer));
}

} // namespace unravel::runtime
