// The processors that a thread may run on. The scheduler keeps all threads on one, which the program must not see: it
// may size its pool by this. A replay is given the recorded answers, since it may be on another machine.
#pragma once

#include "recorder/runtime/io/descriptor_hooks.hpp"

namespace unravel::runtime {

/// sched_getaffinity or sched_setaffinity, with the kernel's result.
long affinity_system_call(long number, const SystemCallArguments& arguments, Address pc);

} // namespace unravel::runtime
