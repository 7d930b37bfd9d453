#pragma once

#include "replay/explain/explanation.hpp"
#include "replay/races/races.hpp"

namespace unravel::replay {

/// What follows "holding" for an access under no lock.
const char* no_lock_text(const Trace& trace);

/// The variable, and then each access with the locks held and its stack, indented.
std::vector<std::string> race_lines(const Trace& trace, const Race& race);

/// Takes out the races on the flags of a home-made lock, if the verdict is that this lock is broken.
std::vector<Race> take_explained_races(const Trace& trace, const Explanation& explanation, std::vector<Race>& races);

/// Puts first the race between the lines of the explanation's pair, then those on its memory, and then those on any
/// memory that the explanation mentions. The others keep their order.
void put_telling_races_first(const Trace& trace, const Explanation& explanation, std::vector<Race>& races);

} // namespace unravel::replay
