#include "replay/fences/hitting_set.hpp"

#include <algorithm>
#include <climits>

namespace unravel::replay {
namespace {

struct Search {
    const std::vector<IndexSet>& clauses;
    const std::vector<unsigned>& costs;
    IndexSet chosen;
    IndexSet best;
    unsigned best_cost = UINT_MAX;

    void extend(std::size_t room, unsigned cost) {
        if (cost >= best_cost)
            return;
        const IndexSet* open = nullptr;
        for (const IndexSet& clause : clauses)
            if ((open == nullptr || clause.size() < open->size()) &&
                std::ranges::none_of(chosen, [&](std::size_t item) { return clause.contains(item); }))
                open = &clause;
        if (open == nullptr) {
            best = chosen;
            best_cost = cost;
        } else if (room > 0) {
            for (const std::size_t item : *open) {
                chosen.insert(item);
                extend(room - 1, cost + costs[item]);
                chosen.erase(item);
            }
        }
    }
};

} // namespace

IndexSet smallest_hitting_set(const std::vector<IndexSet>& clauses, const std::vector<unsigned>& costs) {
    Search search{clauses, costs};
    for (std::size_t room = 0; search.best_cost == UINT_MAX; ++room)
        search.extend(room, 0);
    return search.best;
}

} // namespace unravel::replay
