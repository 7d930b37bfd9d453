#include "replay/verify/cycles.hpp"

#include "replay/verify/components.hpp"

#include <algorithm>
#include <bit>
#include <deque>
#include <unordered_map>

namespace unravel::replay {
namespace {

using protocol::Move;

/// The threads, and in the upper half their store buffers.
using Agents = std::uint64_t;
using MoveTest = bool (*)(const Move&);

Agents agent_of(const Move& move) {
    return Agents{1} << (move.thread + (move.flushed_address != 0 ? protocol::max_verified_threads : 0));
}

Agents enabled_in(const Graph& graph, NodeId node) {
    Agents enabled = graph.nodes[node].enabled;
    for (const Edge& edge : graph.edges_of(node))
        enabled |= agent_of(graph.move(edge));
    return enabled;
}

/// Builds a cycle within a component, in which each agent moves or is disabled somewhere, and one move is wanted.
class Tour {
public:
    Tour(const Graph& graph, const Components& components, std::uint32_t component)
        : graph_(graph), components_(components), component_(component) {}

    Lasso build(MoveTest is_wanted, std::uint32_t waiter) {
        const NodeId start = at_ = std::ranges::min(components_.members(component_));
        Agents owed = enabled_in(graph_, start);
        for (bool has_wanted = false; owed != 0 || !has_wanted;) {
            const std::size_t before = cycle_.size();
            if (!walk_to([&](const Edge& edge) {
                    return owed_after(owed, edge) != owed || (!has_wanted && is_wanted(graph_.move(edge)));
                }))
                break;
            for (const Edge& edge : std::span(cycle_).subspan(before)) {
                owed = owed_after(owed, edge);
                has_wanted = has_wanted || is_wanted(graph_.move(edge));
            }
        }
        if (at_ != start)
            walk_to([&](const Edge& edge) { return edge.target == start; });

        // In a trace, the cycle is known by the steps of the threads, so it has to begin with one.
        Lasso lasso{path_to(graph_, start), std::move(cycle_), waiter};
        const auto first_step =
            std::ranges::find_if(lasso.cycle, [&](const Edge& edge) { return graph_.move(edge).flushed_address == 0; });
        lasso.stem.insert(lasso.stem.end(), lasso.cycle.begin(), first_step);
        std::rotate(lasso.cycle.begin(), first_step, lasso.cycle.end());
        return lasso;
    }

private:
    Agents owed_after(Agents owed, const Edge& edge) const {
        return owed & ~agent_of(graph_.move(edge)) & enabled_in(graph_, edge.target);
    }

    /// Goes to the nearest such edge, and along it.
    template <class Test>
    bool walk_to(Test is_goal) {
        std::unordered_map<NodeId, std::pair<NodeId, Edge>> came_by{{at_, {}}};
        for (std::deque<NodeId> queue{at_}; !queue.empty(); queue.pop_front()) {
            for (const Edge& edge : graph_.edges_of(queue.front())) {
                if (!components_.stays_in(component_, edge))
                    continue;
                if (is_goal(edge)) {
                    Path backwards{edge};
                    for (NodeId node = queue.front(); node != at_; node = came_by[node].first)
                        backwards.push_back(came_by[node].second);
                    cycle_.insert(cycle_.end(), backwards.rbegin(), backwards.rend());
                    at_ = edge.target;
                    return true;
                }
                if (came_by.try_emplace(edge.target, queue.front(), edge).second)
                    queue.push_back(edge.target);
            }
        }
        return false;
    }

    const Graph& graph_;
    const Components& components_;
    std::uint32_t component_;
    NodeId at_ = 0;
    Path cycle_;
};

/// The one that passes the test and is nearest to the start.
template <class Test>
std::optional<std::uint32_t> nearest_component(const Components& components, Test test) {
    std::optional<std::uint32_t> nearest;
    NodeId nearest_node = UINT32_MAX;
    for (std::uint32_t component = 0; component < components.size(); ++component) {
        if (const NodeId first = std::ranges::min(components.members(component));
            first < nearest_node && test(component)) {
            nearest = component;
            nearest_node = first;
        }
    }
    return nearest;
}

std::optional<Lasso> find_fair_cycle(const Graph& graph, bool without_entries, MoveTest is_wanted) {
    std::optional<Lasso> best;
    for (ThreadSet left = requesters(graph); left != 0; left &= left - 1) {
        const auto waiter = static_cast<std::uint32_t>(std::countr_zero(left));
        const Components components(graph, {ThreadSet{1} << waiter, without_entries, true});
        const auto found = nearest_component(components, [&](std::uint32_t component) {
            Agents owed = ~Agents{0};
            bool has_wanted = false;
            for (const NodeId node : components.members(component)) {
                owed &= enabled_in(graph, node);
                for (const Edge& edge : graph.edges_of(node)) {
                    if (components.stays_in(component, edge)) {
                        owed &= ~agent_of(graph.move(edge));
                        has_wanted = has_wanted || is_wanted(graph.move(edge));
                    }
                }
            }
            return has_wanted && owed == 0;
        });
        if (!found)
            continue;
        Lasso lasso = Tour(graph, components, *found).build(is_wanted, waiter);
        if (!best || lasso.stem.size() + lasso.cycle.size() < best->stem.size() + best->cycle.size())
            best = std::move(lasso);
    }
    return best;
}

} // namespace

ThreadSet requesters(const Graph& graph) {
    ThreadSet all = 0;
    for (const protocol::Node& node : graph.nodes)
        all |= node.waiting;
    return all;
}

std::optional<Lasso> find_deadlock(const Graph& graph) {
    const bool can_end = std::ranges::count(graph.edges, Edge::to_exit, &Edge::target) != 0;
    const Components components(graph, {});
    ThreadSet stuck = 0;
    const auto found = nearest_component(components, [&](std::uint32_t component) {
        ThreadSet movers = 0;
        ThreadSet workers = 0;
        ThreadSet awaited = ~ThreadSet{0};
        protocol::Polling polling = protocol::Polling::None;
        for (const NodeId node : components.members(component)) {
            awaited &= graph.nodes[node].main_awaits;
            for (const Edge& edge : graph.edges_of(node)) {
                if (!components.stays_in(component, edge))
                    return false;
                polling = std::max(polling, graph.move(edge).polling);
                movers |= ThreadSet{1} << graph.move(edge).thread;
                workers |= graph.move(edge).works ? ThreadSet{1} << graph.move(edge).thread : 0;
            }
        }
        // In a program that is meant never to end, main may well join a thread that works for ever.
        const bool main_is_stuck = awaited != 0 && (can_end || (awaited & workers) == 0);
        // There a thread may also just watch the others, or have nothing left to do but sleep.
        const ThreadSet may_not_idle = can_end ? ~ThreadSet{0} : polling == protocol::Polling::InVain ? 1 : 0;
        const ThreadSet pollers = movers & ~workers & may_not_idle;
        if (workers != 0 && !main_is_stuck && pollers == 0)
            return false;
        stuck = workers == 0 ? movers : pollers != 0 && (!main_is_stuck || (awaited & pollers) != 0) ? pollers : 1;
        return true;
    });
    if (!found)
        return std::nullopt;
    return Tour(graph, components, *found)
        .build([](const Move&) { return true; }, stuck == 0 ? 0 : std::countr_zero(stuck));
}

std::optional<Lasso> find_livelock(const Graph& graph) {
    return find_fair_cycle(graph, true, [](const Move& move) { return move.changes_memory; });
}

std::optional<Lasso> find_starvation(const Graph& graph) {
    return find_fair_cycle(graph, false, [](const Move& move) { return move.enters; });
}

std::optional<std::uint64_t> max_bypass(const Graph& graph) {
    std::uint32_t most = 0;
    for (ThreadSet left = requesters(graph); left != 0; left &= left - 1) {
        const ThreadSet waiter = left & ~(left - 1);
        const Components components(graph, {.waiting = waiter});
        std::vector<std::uint32_t> longest(components.size());
        for (std::uint32_t component = 0; component < components.size(); ++component) {
            for (const NodeId node : components.members(component)) {
                for (const Edge& edge : graph.edges_of(node)) {
                    const std::uint32_t overtakes = (graph.move(edge).overtakes & waiter) != 0 ? 1 : 0;
                    if (overtakes != 0 && components.stays_in(component, edge))
                        return std::nullopt;
                    longest[component] =
                        std::max(longest[component],
                                 overtakes + (components.includes(edge) ? longest[components.of(edge.target)] : 0));
                }
            }
            most = std::max(most, longest[component]);
        }
    }
    return most;
}

} // namespace unravel::replay
