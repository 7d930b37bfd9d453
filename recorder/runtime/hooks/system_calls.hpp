// System calls by number, which lead to the same hooks as the C library's own functions.
#pragma once

#include "recorder/runtime/io/descriptor_hooks.hpp"

namespace unravel::runtime {

/// As syscall(), for a caller at `pc`.
long system_call(long number, const SystemCallArguments& argument, Address pc);

/// Whether the call only works from where the program makes it, since it may come back on another stack or never.
bool needs_own_registers(long number);

} // namespace unravel::runtime
