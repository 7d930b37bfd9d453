#pragma once

#include "replay/explain/explanation.hpp"

namespace unravel::replay {

/// What the heap objects in the reasons are, and where they came from:
/// "*savings is Account#1, which main allocated at bank.cpp:26 and T1 freed at bank.cpp:40."
std::vector<std::string> legend_for(const Trace& trace, const std::vector<Sentence>& reasons);

} // namespace unravel::replay
