#pragma once

#include "recorder/runtime/base/types.hpp"

namespace unravel::runtime {

/// membarrier(2), on any thread. Returns its result, or a negated errno value.
long membarrier(int command, unsigned flags, Address pc);

} // namespace unravel::runtime
