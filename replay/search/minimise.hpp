#pragma once

#include "replay/search/prober.hpp"

namespace unravel::replay {

/// Improves the prober's best run by editing its schedule, until no edit helps or the budget is spent.
void minimise(Prober& prober);

} // namespace unravel::replay
