// 'explore' on fibers: one run after another from the same snapshot, until one does not end well.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

/// For the host. The launcher repeats that last run on kernel threads, which alone can give a verdict.
[[noreturn]] void repeat_runs(Thread& main);

} // namespace unravel::runtime
