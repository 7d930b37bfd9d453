#include "replay/verify/graph.hpp"

#include <algorithm>

namespace unravel::replay {

std::optional<Graph> graph_in(const protocol::SearchStatus& status, const protocol::StateGraph& shared) {
    if (status.expanded > shared.nodes.size() || status.move_count > shared.moves.size() ||
        status.output_size > shared.output.size())
        return std::nullopt;
    Graph graph{{shared.nodes.data(), status.expanded},
                {},
                {shared.moves.data(), status.move_count},
                {shared.output.data(), status.output_size}};
    const std::size_t edges = graph.nodes.empty() ? 0 : graph.nodes.back().end_of_edges;
    if (edges > shared.edges.size() || !std::ranges::is_sorted(graph.nodes, {}, &protocol::Node::end_of_edges))
        return std::nullopt;
    graph.edges = {shared.edges.data(), edges};
    const auto is_sound = [&](const protocol::Move& move) {
        return move.thread < protocol::max_verified_threads && move.choice_count <= move.choices.size() &&
               std::uint64_t{move.output_start} + move.output_size <= graph.output.size();
    };
    const bool sound =
        std::ranges::all_of(graph.moves, is_sound) &&
        std::ranges::all_of(graph.edges, [&](const Edge& edge) { return edge.move < graph.moves.size(); });
    return sound ? std::optional(graph) : std::nullopt;
}

Path path_to(const Graph& graph, NodeId target) {
    constexpr std::uint32_t far = UINT32_MAX;
    struct Way {
        std::uint32_t depth = far;
        std::uint32_t switches = far; ///< From here to the target.
        ThreadSet openers = 0;        ///< The threads that can move first on such a way.
    };
    std::vector<Way> ways(target + 1);
    ways[0].depth = 0;
    for (NodeId node = 0; node < target; ++node)
        for (const Edge& edge : graph.edges_of(node))
            if (edge.target <= target && ways[edge.target].depth == far)
                ways[edge.target].depth = ways[node].depth + 1;

    const auto mover = [&](const Edge& edge) { return ThreadSet{1} << graph.move(edge).thread; };
    const auto cost = [&](NodeId node, const Edge& edge) {
        if (edge.target > target || edge.target <= node || ways[edge.target].depth != ways[node].depth + 1 ||
            ways[edge.target].switches == far)
            return far;
        return ways[edge.target].switches + ((ways[edge.target].openers & mover(edge)) != 0 ? 0 : 1);
    };
    ways[target].switches = 0;
    for (NodeId node = target; node-- > 0;) {
        for (const Edge& edge : graph.edges_of(node)) {
            const std::uint32_t switches = cost(node, edge);
            if (switches <= ways[node].switches)
                ways[node].openers = mover(edge) | (switches == ways[node].switches ? ways[node].openers : 0);
            ways[node].switches = std::min(ways[node].switches, switches);
        }
    }

    Path path;
    for (NodeId node = 0; node != target && ways[node].switches != far; node = path.back().target) {
        const ThreadSet running = path.empty() ? 1 : mover(path.back());
        path.push_back(std::ranges::min(graph.edges_of(node), {}, [&](const Edge& edge) {
            return 2 * std::uint64_t{cost(node, edge)} + (mover(edge) == running ? 0 : 3);
        }));
    }
    return path;
}

Path path_through(const Graph& graph, std::uint32_t edge) {
    const auto source = std::ranges::upper_bound(graph.nodes, edge, {}, &protocol::Node::end_of_edges);
    Path path = path_to(graph, static_cast<NodeId>(source - graph.nodes.begin()));
    path.push_back(graph.edges[edge]);
    return path;
}

} // namespace unravel::replay
