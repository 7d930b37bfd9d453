// The calls that take the id of a process or a thread. See thread/ids.hpp.
#pragma once

#include "recorder/runtime/io/descriptor_hooks.hpp"

#include <span>

namespace unravel::runtime {

/// Makes such a system call, on any thread. Returns its result or a negated errno value, or nothing for any other call.
std::optional<long> id_system_call(long number, SystemCallArguments arguments, Address pc);

/// The numbers of those that always take one.
std::span<const long> calls_that_take_ids();

/// For a sealed run. Sees to it that an instruction of the program's own cannot pass those calls by.
void trap_own_system_calls();

} // namespace unravel::runtime
