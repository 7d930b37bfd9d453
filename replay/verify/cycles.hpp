// The failures that are a matter of what can go on for ever.
#pragma once

#include "replay/verify/graph.hpp"

namespace unravel::replay {

/// A way from the start into a cycle that is weakly fair.
struct Lasso {
    Path stem;
    Path cycle;
    std::uint32_t waiter = 0;
};

/// States that cannot be left, in which no thread does any work, or main is blocked for good.
std::optional<Lasso> find_deadlock(const Graph& graph);
std::optional<Lasso> find_livelock(const Graph& graph);
std::optional<Lasso> find_starvation(const Graph& graph);

/// The most entries by others while one thread waits for that section. Nothing if there is no bound.
std::optional<std::uint64_t> max_bypass(const Graph& graph);

/// The threads that ever wait to enter.
ThreadSet requesters(const Graph& graph);

} // namespace unravel::replay
