#pragma once

#include "replay/races/races.hpp"

namespace unravel::replay {

/// The variable, and then each access with the locks held and its stack, indented.
std::vector<std::string> race_lines(const Trace& trace, const Race& race);

} // namespace unravel::replay
