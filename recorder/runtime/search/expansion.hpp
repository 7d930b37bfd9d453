// Gives one node of the graph its edges: looks at what each thread can do there, chooses whom to run, and runs them.
#pragma once

#include "recorder/runtime/search/graph_writer.hpp"
#include "recorder/runtime/search/stubborn_sets.hpp"

namespace unravel::runtime {

/// The nodes before it must have been expanded.
void expand(std::uint32_t node, GraphWriter& graph, MoveCache& cache, Escapes& escapes);

} // namespace unravel::runtime
