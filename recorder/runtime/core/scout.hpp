// What the kernel says about our threads. Asking takes a file descriptor, and one of the program's would change the
// numbers that the program gets. So a kernel thread with a table of its own does the reading.
#pragma once

#include "recorder/runtime/core/system.hpp"

namespace unravel::runtime {

/// Call once, with all signals blocked, before the program's own code runs.
void start_scout();

struct KernelThreadStatus {
    bool asleep = false;
    std::uint64_t blocked_signals = 0;
};

/// Only the monitor may call this.
KernelThreadStatus kernel_thread_status(pid_t tid);

/// Without the scout.
std::uint32_t kernel_thread_count();

} // namespace unravel::runtime
