#pragma once

#include <cstddef>
#include <set>
#include <vector>

namespace unravel::replay {

using IndexSet = std::set<std::size_t>;

/// The fewest items such that each clause has one, and among those the cheapest. No clause may be empty.
IndexSet smallest_hitting_set(const std::vector<IndexSet>& clauses, const std::vector<unsigned>& costs);

} // namespace unravel::replay
