// What a trace's facts from outside give away.
#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

/// Whether a replay needs any of them. Every run notes a few things about how it was started.
bool has_outside_input(const trace::Program& program);

/// Standard input and the facts, in words. Empty if there is nothing.
std::string describe_input(const trace::Program& program);

/// Takes out each fact that is about a path in one of the folders or in someone's home, or that names such a folder.
void drop_facts_naming(trace::Outside& outside, const std::vector<std::string>& folders);

} // namespace unravel::replay
