// What the kernel says about our threads. Asking takes a file descriptor, and one of the program's would change the
// numbers that the program gets. So a kernel thread with a table of its own, the status reader, does the reading.
#pragma once

#include "recorder/runtime/system/kernel.hpp"

namespace unravel::runtime {

/// Call once, with all signals blocked, before the program's own code runs. Returns whether it has started.
bool start_status_reader();

struct KernelThreadStatus {
    bool asleep = false;
    std::uint64_t blocked_signals = 0;
};

/// Only the monitor may call this.
KernelThreadStatus kernel_thread_status(pid_t tid);

/// All that the process has, the runtime's own too.
std::uint32_t kernel_thread_count();

} // namespace unravel::runtime
