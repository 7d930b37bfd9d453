// The futex system calls, which are how the C++ library waits in futures, latches, barriers and atomic::wait.
#pragma once

#include "recorder/runtime/base/types.hpp"

#include <array>
#include <optional>

namespace unravel::runtime {

/// Returns what the kernel would. Nothing if it is some other call, or one on memory that other processes may share.
std::optional<long> futex_call(long number, const std::array<long, 6>& arguments, Address pc);

} // namespace unravel::runtime
