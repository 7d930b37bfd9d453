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

bool Escapes::find_for(std::uint32_t node, std::uint32_t end_of_edges) {
    // Enough to get round the loop of a thread that polls under a lock, and past the branches in it.
    constexpr std::size_t most_visits = 64;
    const protocol::StateGraph& graph = session.channel->graph;
    std::array<std::uint32_t, most_visits> visits; // NOLINT(cppcoreguidelines-pro-type-member-init)
    std::size_t count = 0;
    visits[count++] = node;
    for (std::size_t next = 0; next < count; ++next) {
        const std::uint32_t from = visits[next];
        const std::uint32_t end = from == node ? end_of_edges : graph.nodes[from].end_of_edges;
        for (std::uint32_t edge = from == 0 ? 0 : graph.nodes[from - 1].end_of_edges; edge < end; ++edge) {
            const std::uint32_t target = graph.edges[edge].target;
            if (const std::uint32_t escape = follow(target, node); escape != node) {
                entry(node).escape = escape;
                return true;
            }
            if (count < visits.size() && std::ranges::count(std::span(visits).first(count), target) == 0)
                visits[count++] = target;
        }
    }
    return false;
}

} // namespace unravel::runtime
