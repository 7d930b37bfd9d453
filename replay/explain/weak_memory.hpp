// What a weak memory model had to do with a failure.
#pragma once

#include "replay/explain/explanation.hpp"

namespace unravel::replay {

/// Each is a store, and a later load that did not see it and was its thread's last look there. Latest first.
std::vector<Cause> missed_stores(const Trace& trace, std::size_t most);
bool is_missed_store(const Trace& trace, const Cause& pair);

/// Puts those that matter before the other reasons.
void explain_weak_memory(const Trace& trace, Explanation& explanation);

} // namespace unravel::replay
