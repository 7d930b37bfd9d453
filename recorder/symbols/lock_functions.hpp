// From the names after --lock-function and --unlock-function to the program's code.
#pragma once

#include "proto/result.hpp"
#include "proto/trace.hpp"

namespace unravel::recorder {

/// Looks in the executable and in the instrumented libraries that it starts with, which takes a run up to main.
/// A C++ name may be qualified, and covers every overload and instance.
Result<std::vector<trace::LockFunction>> find_lock_functions(const trace::Program& program,
                                                             const std::vector<std::string>& locks,
                                                             const std::vector<std::string>& unlocks);

} // namespace unravel::recorder
