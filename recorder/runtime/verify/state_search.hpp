// The breadth-first search of 'verify'. It stops at a failure of safety, and leaves cycles to the launcher.
#pragma once

#include "recorder/runtime/core/thread.hpp"

namespace unravel::runtime {

/// For the host.
[[noreturn]] void search_states(Thread& main);

} // namespace unravel::runtime
