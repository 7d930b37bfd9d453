// What a weak memory model had to do with a failure.
#pragma once

#include "replay/explain/explanation.hpp"

namespace unravel::replay {

/// Puts those that matter before the other reasons.
void explain_weak_memory(const Trace& trace, Explanation& explanation);

} // namespace unravel::replay
