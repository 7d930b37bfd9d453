#pragma once

#include "recorder/runtime/primitives/waiting.hpp"

namespace unravel::runtime {

/// The caller must be a managed thread. Returns 0, EINVAL, EFAULT, or EINTR with the time that was `left`.
int sleep_step(const Wait& wait, Address pc, timespec* left);
void yield_step(Address pc);

} // namespace unravel::runtime
