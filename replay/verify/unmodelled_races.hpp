// The C11 model gives a plain access the latest store, which is only right if the access is in no race.
#pragma once

#include "replay/search/explore.hpp"

namespace unravel::replay {

/// Those of a few random runs. None under any other model.
Result<std::vector<SightedRace>> unmodelled_races(Launcher& launcher, const Control& control);

/// A sentence to add to a result that found no failure, with a space before it. Empty if there is no race.
std::string warning_about(const std::vector<SightedRace>& races);

} // namespace unravel::replay
