// The events as a table with one column for each thread.
#pragma once

#include "replay/explain/explanation.hpp"

namespace unravel::replay {

/// Unless `everything`, a long trace shows only its end and the surroundings of the events that are explained.
std::vector<std::string> column_lines(const Trace& trace, const Explanation& explanation, bool everything);

} // namespace unravel::replay
