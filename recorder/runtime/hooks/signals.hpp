#pragma once

#include "recorder/runtime/io/descriptor_hooks.hpp"

namespace unravel::runtime {

/// Makes a system call by which the program sends itself a signal, on any thread. Returns its result or a negated errno
/// value, or nothing for any other call.
std::optional<long> signal_system_call(long number, const SystemCallArguments& arguments, Address pc);

} // namespace unravel::runtime
