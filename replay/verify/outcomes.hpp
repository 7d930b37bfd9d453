// What a program can print. Output is no part of a state, so a loop that prints still closes into a cycle.
#pragma once

#include "replay/verify/graph.hpp"

#include <set>
#include <string>

namespace unravel::replay {

struct Outcomes {
    std::set<std::string> texts; ///< Of the runs that end.
    bool are_all = true;         ///< False if there are too many to list.
};

/// `start` is what was printed before node 0.
Outcomes find_outcomes(const Graph& graph, const std::string& start);

} // namespace unravel::replay
