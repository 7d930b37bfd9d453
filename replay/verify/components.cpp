#include "replay/verify/components.hpp"

#include <algorithm>

namespace unravel::replay {

Components::Components(const Graph& graph, Part part) : graph_(graph), part_(part), numbers_(graph.nodes.size()) {
    for (NodeId node = 0; node < graph.nodes.size(); ++node)
        if (numbers_[node] == 0 && includes(node))
            search_from(node);
}

/// Tarjan's algorithm, without recursion. A finished node's number is above every visit number, so it never counts as
/// the lowest.
void Components::search_from(NodeId root) {
    struct Visit {
        NodeId node;
        std::uint32_t next_edge;
        std::uint32_t lowest;
    };
    std::vector<Visit> calls{{root, 0, numbers_[root] = ++visits_}};
    std::vector<NodeId> open{root};
    while (!calls.empty()) {
        Visit& visit = calls.back();
        if (const auto edges = graph_.edges_of(visit.node); visit.next_edge < edges.size()) {
            const Edge& edge = edges[visit.next_edge++];
            if (!includes(edge))
                continue;
            if (numbers_[edge.target] != 0) {
                visit.lowest = std::min(visit.lowest, numbers_[edge.target]);
            } else {
                calls.push_back({edge.target, 0, numbers_[edge.target] = ++visits_});
                open.push_back(edge.target);
            }
            continue;
        }
        const Visit done = visit;
        calls.pop_back();
        if (done.lowest != numbers_[done.node]) {
            calls.back().lowest = std::min(calls.back().lowest, done.lowest);
            continue;
        }
        do {
            members_.push_back(open.back());
            numbers_[open.back()] = ~size();
            open.pop_back();
        } while (members_.back() != done.node);
        ends_.push_back(static_cast<std::uint32_t>(members_.size()));
    }
}

} // namespace unravel::replay
