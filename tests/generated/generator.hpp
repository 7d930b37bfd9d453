// Makes up small programs with finitely many states.
#pragma once

#include "generated/program.hpp"

namespace unravel::test::generated {

/// The same seed gives the same program everywhere.
Program generate_program(std::uint64_t seed);

} // namespace unravel::test::generated
