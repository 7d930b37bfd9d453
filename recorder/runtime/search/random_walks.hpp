// A few random runs before the search. It goes breadth first, so it would learn only near its end what the threads
// share at the end of a run, and would then have to start again.
#pragma once

#include "recorder/runtime/search/move_cache.hpp"

namespace unravel::runtime {

void learn_from_random_walks(const State& first);

/// Takes up all that has been learnt since the last call. What was found before it no longer holds.
void renew_assumptions();

} // namespace unravel::runtime
