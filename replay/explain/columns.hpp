#pragma once

#include "replay/explain/explanation.hpp"
#include "replay/inspect/fit.hpp"

namespace unravel::replay {

/// The schedule as text, with one column for each thread. Unless `everything` is asked for, the library's bookkeeping
/// is left out, and of a long schedule all but its end and the events that the explanation mentions.
std::vector<std::string> column_lines(const Trace& trace, const Explanation& explanation, bool everything,
                                      std::size_t width = page_width);

} // namespace unravel::replay
