#pragma once

#include "replay/verify/graph.hpp"

namespace unravel::replay {

/// The strongly connected components of a part of a graph.
class Components {
public:
    struct Part {
        ThreadSet waiting = 0; ///< Only the nodes in which these threads wait.
        bool without_entries = false;
        bool without_unfair = false;
    };

    /// The graph must outlive it.
    Components(const Graph& graph, Part part);

    /// Edges lead only to the same component or to an earlier one.
    std::uint32_t size() const { return static_cast<std::uint32_t>(ends_.size()); }
    std::span<const NodeId> members(std::uint32_t component) const {
        const std::uint32_t start = component == 0 ? 0 : ends_[component - 1];
        return std::span(members_).subspan(start, ends_[component] - start);
    }

    /// For an edge from a node of the part.
    bool includes(const Edge& edge) const {
        const protocol::Move& move = graph_.move(edge);
        return graph_.stays_inside(edge) && includes(edge.target) && !(part_.without_entries && move.enters) &&
               !(part_.without_unfair && move.unfair);
    }
    std::uint32_t of(NodeId node) const { return ~numbers_[node]; }
    bool stays_in(std::uint32_t component, const Edge& edge) const {
        return includes(edge) && of(edge.target) == component;
    }

private:
    bool includes(NodeId node) const { return (graph_.nodes[node].waiting & part_.waiting) == part_.waiting; }
    void search_from(NodeId root);

    const Graph& graph_;
    Part part_;
    /// 0 if unseen, a visit number from 1 while on the stack, and then the complement of the component's number.
    std::vector<std::uint32_t> numbers_;
    std::uint32_t visits_ = 0;
    std::vector<NodeId> members_;
    std::vector<std::uint32_t> ends_;
};

} // namespace unravel::replay
