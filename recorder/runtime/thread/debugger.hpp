// Stopping a replay for gdb. It attaches only then, because it would take the signals that the runtime uses.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

/// The thread has the turn, and is about to make its operation.
void break_before_step(const Thread& thread);
void break_before_flush(const Thread& thread, std::uint64_t step);
/// The run is about to end, and not well.
void break_before_failure();

} // namespace unravel::runtime
