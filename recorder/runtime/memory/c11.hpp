// The memory model of C++20, [intro.races] and [atomics.order], without load buffering: a load only sees a store that
// has been made. Memory holds each atomic's last store in modification order.
#pragma once

#include "recorder/runtime/core/thread.hpp"

namespace unravel::runtime::c11 {

/// Does the thread's operation, whatever its kind.
void apply(Thread& self);

} // namespace unravel::runtime::c11
