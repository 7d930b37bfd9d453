#pragma once

#include "recorder/runtime/hooks/waiting.hpp"

namespace unravel::runtime {

/// The caller must be a managed thread. Returns 0 or EINVAL.
int sleep_step(const Wait& wait, Address pc);

void yield_step(Address pc);

} // namespace unravel::runtime
