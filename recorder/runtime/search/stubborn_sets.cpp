#include "recorder/runtime/search/stubborn_sets.hpp"

#include "recorder/runtime/memory/scratch.hpp"
#include "recorder/runtime/system/session.hpp"

#include <utility>

namespace unravel::runtime {

Escapes::Entry& Escapes::entry(std::uint32_t node) {
    if (entries_ == nullptr)
        entries_ = reserve_array<Entry>(session.channel->graph.nodes.size());
    return entries_[node];
}

/// Nodes are expanded in the order of their numbers, so this ends at `current` or at one that is as good as an escape.
std::uint32_t Escapes::follow(std::uint32_t from, std::uint32_t current) {
    std::uint32_t end = from;
    while (end < current)
        end = entry(end).escape;
    while (from < current)
        from = std::exchange(entry(from).escape, end);
    return end;
}

bool Escapes::find_for(std::uint32_t node, std::uint32_t end_of_edges, std::size_t most_visits) {
    const protocol::StateGraph& graph = session.channel->graph;
    if (visits_ == nullptr) {
        visits_ = reserve_array<std::uint32_t>(graph.nodes.size());
        visited_ = reserve_array<std::uint8_t>(graph.nodes.size() / 8);
    }
    std::size_t count = 0;
    const auto visit = [&](std::uint32_t target) {
        if (const auto bit = static_cast<std::uint8_t>(1U << target % 8);
            count < most_visits && (visited_[target / 8] & bit) == 0) {
            visited_[target / 8] |= bit;
            visits_[count++] = target;
        }
    };
    visit(node);
    std::uint32_t escape = node;
    for (std::size_t next = 0; next < count && escape == node; ++next) {
        const std::uint32_t from = visits_[next];
        const std::uint32_t end = from == node ? end_of_edges : graph.nodes[from].end_of_edges;
        for (std::uint32_t edge = from == 0 ? 0 : graph.nodes[from - 1].end_of_edges; edge < end && escape == node;
             ++edge)
            if (escape = follow(graph.edges[edge].target, node); escape == node)
                visit(graph.edges[edge].target);
    }
    for (const std::uint32_t visited : std::span(visits_, count))
        visited_[visited / 8] = 0;
    if (escape != node)
        entry(node).escape = escape;
    return escape != node;
}

} // namespace unravel::runtime
