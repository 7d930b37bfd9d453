// futex, which is how the C++ library waits in futures, latches, barriers and atomic::wait.
#pragma once

#include "recorder/runtime/system/kernel.hpp"

namespace unravel::runtime {

/// Returns what the kernel would, or -ENOSYS for a call that has no model.
long futex(std::uint32_t* word, int command, int value, const timespec* time, std::uint32_t bitset, Address pc);

} // namespace unravel::runtime
