// Each of the program's threads is a thread of the kernel's, on a stack at a fixed address.
#pragma once

#include "recorder/runtime/system/backend.hpp"

namespace unravel::runtime {

Backend& kernel_threads();

/// Starts a kernel thread on the slot's stack. Returns an errno value.
int start_kernel_thread(Thread& thread, void* (*routine)(void*));

/// As the kernel has it now.
Children look_for_children();

} // namespace unravel::runtime
