// Writes generated programs out as C.
#pragma once

#include "generated/program.hpp"

#include <span>
#include <string>

namespace unravel::test::generated {

/// One file for them all, since compiling takes longer than verifying. Its argument picks one, and the default is 0.
std::string c_source(std::span<const Program> programs);

} // namespace unravel::test::generated
