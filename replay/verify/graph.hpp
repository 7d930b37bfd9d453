// A program's states, as far as the search has come.
#pragma once

#include "recorder/protocol/state_graph.hpp"

#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace unravel::replay {

using protocol::Edge;
using protocol::ThreadSet;
using NodeId = std::uint32_t;
using Path = std::vector<Edge>;

/// An edge may lead to no node here: to the end of the program, or to a state that has not been looked at.
struct Graph {
    std::span<const protocol::Node> nodes;
    std::span<const Edge> edges;
    std::span<const protocol::Move> moves;
    std::string_view output;

    std::span<const Edge> edges_of(NodeId node) const {
        const std::uint32_t start = node == 0 ? 0 : nodes[node - 1].end_of_edges;
        return edges.subspan(start, nodes[node].end_of_edges - start);
    }
    const protocol::Move& move(const Edge& edge) const { return moves[edge.move]; }
    bool stays_inside(const Edge& edge) const { return edge.target < nodes.size(); }
};

/// Nothing if the program has written over it.
std::optional<Graph> graph_in(const protocol::SearchStatus& status, const protocol::StateGraph& shared);

/// A shortest path from node 0, and among those one with the fewest switches between threads.
Path path_to(const Graph& graph, NodeId target);
/// The same, ending with the edge of this number.
Path path_through(const Graph& graph, std::uint32_t edge);

} // namespace unravel::replay
