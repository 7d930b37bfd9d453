// Livelock, starvation and the bypass bound, against their definitions, on random graphs.
#include "replay/verify/cycles.hpp"
#include "support/catch.hpp"
#include "support/sketch.hpp"

#include <set>

namespace unravel::test {
namespace {

using protocol::Edge;

constexpr std::uint32_t thread_count = 3;
constexpr std::uint64_t graph_count = 3000;

/// Every node can be reached from node 0, and each edge has a move of its own.
struct RandomGraph {
    explicit RandomGraph(std::uint64_t seed) {
        Dice dice(seed);
        const std::uint32_t count = 2 + dice.below(6);
        for (std::uint32_t node = 0; node < count; ++node) {
            protocol::Node facts{.waiting = dice.below(1 << thread_count) | dice.below(1 << thread_count)};
            for (std::uint32_t left = 1 + dice.below(3); left > 0; --left) {
                protocol::Move move{.thread = static_cast<std::uint8_t>(dice.below(thread_count))};
                if (dice.below(6) == 0) {
                    move.flushed_address = 1;
                } else {
                    facts.enabled |= 1 << move.thread;
                    move.enters = dice.below(4) == 0;
                    move.overtakes = move.enters ? facts.waiting & ~(1U << move.thread) : 0;
                    move.unfair = dice.below(8) == 0;
                }
                move.changes_memory = dice.below(3) == 0;
                const std::uint32_t target = left == 1 ? node + 1 : dice.below(count + 1);
                edges.push_back({target < count ? target : Edge::to_exit, static_cast<std::uint32_t>(moves.size())});
                moves.push_back(move);
            }
            facts.end_of_edges = static_cast<std::uint32_t>(edges.size());
            nodes.push_back(facts);
        }
    }

    replay::Graph view() const { return {nodes, edges, moves, {}}; }

    std::vector<protocol::Node> nodes;
    std::vector<Edge> edges;
    std::vector<protocol::Move> moves;
};

/// A thread and its store buffer are two agents, and a fair run must neglect neither.
unsigned agent_making(const protocol::Move& move) {
    return 1U << (move.thread + (move.flushed_address != 0 ? thread_count : 0));
}

unsigned agents_able_in(const replay::Graph& graph, std::uint32_t node) {
    unsigned able = 0;
    for (const Edge& edge : graph.edges_of(node))
        able |= agent_making(graph.move(edge));
    return able;
}

bool waits_in(const replay::Graph& graph, std::uint32_t node, std::uint32_t waiter) {
    return node < graph.nodes.size() && (graph.nodes[node].waiting >> waiter & 1) != 0;
}

/// A walk on which the waiter never stops waiting, with what it takes to tell whether it could repeat for ever.
struct Walk {
    std::uint32_t at;
    unsigned neglected; ///< These agents could move at every node so far, and have not.
    bool shows_failure = false;

    auto operator<=>(const Walk&) const = default;
};

enum class Failure { Livelock, Starvation };

std::optional<Walk> extended(const replay::Graph& graph, Walk walk, const Edge& edge, std::uint32_t waiter,
                             Failure failure) {
    const protocol::Move& move = graph.move(edge);
    if (move.unfair || !waits_in(graph, edge.target, waiter) || (failure == Failure::Livelock && move.enters))
        return std::nullopt;
    return Walk{edge.target, walk.neglected & ~agent_making(move) & agents_able_in(graph, edge.target),
                walk.shows_failure || (failure == Failure::Livelock ? move.changes_memory : move.enters)};
}

/// Tries every walk from every node.
bool has_fair_cycle(const replay::Graph& graph, Failure failure) {
    for (std::uint32_t waiter = 0; waiter < thread_count; ++waiter) {
        for (std::uint32_t start = 0; start < graph.nodes.size(); ++start) {
            std::set<Walk> seen;
            for (std::vector<Walk> open{{start, agents_able_in(graph, start)}}; !open.empty();) {
                const Walk walk = open.back();
                open.pop_back();
                for (const Edge& edge : graph.edges_of(walk.at))
                    if (const auto next = extended(graph, walk, edge, waiter, failure);
                        next && seen.insert(*next).second)
                        open.push_back(*next);
            }
            if (seen.contains({start, 0, true}))
                return true;
        }
    }
    return false;
}

bool leaves(const replay::Graph& graph, std::uint32_t node, const Edge& edge) {
    return std::ranges::count(graph.edges_of(node), edge.move, &Edge::move) != 0;
}

void check_witness(const replay::Graph& graph, const replay::Lasso& lasso, Failure failure) {
    std::uint32_t start = 0;
    for (const Edge& edge : lasso.stem) {
        REQUIRE(leaves(graph, start, edge));
        start = edge.target;
    }
    std::optional<Walk> walk = Walk{start, agents_able_in(graph, start)};
    for (const Edge& edge : lasso.cycle) {
        REQUIRE(leaves(graph, walk->at, edge));
        walk = extended(graph, *walk, edge, lasso.waiter, failure);
        REQUIRE(walk.has_value());
    }
    REQUIRE((*walk == Walk{start, 0, true}));
}

TEST_CASE("livelock and starvation are found exactly where a fair cycle shows them") {
    const Failure failure = GENERATE(Failure::Livelock, Failure::Starvation);
    std::uint64_t found = 0;
    for (std::uint64_t seed = 0; seed < graph_count; ++seed) {
        CAPTURE(seed, failure);
        const RandomGraph random(seed);
        const replay::Graph graph = random.view();
        const auto lasso = failure == Failure::Livelock ? replay::find_livelock(graph) : replay::find_starvation(graph);
        REQUIRE(lasso.has_value() == has_fair_cycle(graph, failure));
        if (lasso)
            check_witness(graph, *lasso, failure);
        found += lasso ? 1 : 0;
    }
    // Both answers have to be common, or the comparison says little.
    CHECK(found > graph_count / 20);
    CHECK(found < graph_count - graph_count / 20);
}

/// The most times that the waiter is overtaken in a walk of at most `length` edges, all from nodes where it waits.
std::uint64_t most_overtakes(const replay::Graph& graph, std::uint32_t waiter, std::size_t length) {
    std::vector<std::uint64_t> from(graph.nodes.size());
    for (; length > 0; --length) {
        const std::vector<std::uint64_t> shorter = from;
        for (std::uint32_t node = 0; node < from.size(); ++node)
            for (const Edge& edge : waits_in(graph, node, waiter) ? graph.edges_of(node) : std::span<const Edge>())
                from[node] = std::max(from[node], (graph.move(edge).overtakes >> waiter & 1) +
                                                      (graph.stays_inside(edge) ? shorter[edge.target] : 0));
    }
    return std::ranges::max(from);
}

TEST_CASE("the bypass bound is the most entries on any walk while one thread waits") {
    std::set<std::optional<std::uint64_t>> answers;
    for (std::uint64_t seed = 0; seed < graph_count; ++seed) {
        CAPTURE(seed);
        const RandomGraph random(seed);
        const replay::Graph graph = random.view();
        // Only a cycle can give more entries than there are nodes, and a walk this long goes round it often enough.
        const std::size_t count = graph.nodes.size();
        std::uint64_t most = 0;
        for (std::uint32_t waiter = 0; waiter < thread_count; ++waiter)
            most = std::max(most, most_overtakes(graph, waiter, count * (count + 2)));
        const std::optional<std::uint64_t> expected = most <= count ? std::optional(most) : std::nullopt;
        REQUIRE((replay::max_bypass(graph) == expected));
        answers.insert(expected);
    }
    CHECK(answers.size() >= 5);
}

} // namespace
} // namespace unravel::test
