#pragma once

#include "replay/search/prober.hpp"

namespace unravel::replay {

/// Most of a long run only has to happen, in any order. This lets the default schedule do that part, and then makes the
/// failing run's last switches where the default first reaches the same code.
void graft_onto_default(Prober& prober);

} // namespace unravel::replay
