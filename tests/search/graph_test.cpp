// The algorithms on graphs and sets, against brute force.
#include "replay/fences/hitting_set.hpp"
#include "replay/verify/components.hpp"
#include "support/catch.hpp"
#include "support/sketch.hpp"

#include <bit>

namespace unravel::test {
namespace {

TEST_CASE("two nodes share a component exactly when each reaches the other") {
    constexpr std::uint32_t count = 12;
    for (std::uint64_t seed = 0; seed < 300; ++seed) {
        CAPTURE(seed);
        Dice dice(seed);
        std::vector<protocol::Node> nodes;
        std::vector<protocol::Edge> edges;
        std::array<std::array<bool, count>, count> reaches{};
        for (std::uint32_t node = 0; node < count; ++node) {
            reaches[node][node] = true;
            for (std::uint32_t left = dice.below(4); left > 0; --left) {
                edges.push_back({dice.below(count), 0});
                reaches[node][edges.back().target] = true;
            }
            nodes.push_back({static_cast<std::uint32_t>(edges.size())});
        }
        for (std::uint32_t via = 0; via < count; ++via)
            for (auto& from : reaches)
                for (std::uint32_t to = 0; to < count; ++to)
                    from[to] = from[to] || (from[via] && reaches[via][to]);

        const std::array<protocol::Move, 1> moves{};
        const replay::Graph graph{nodes, edges, moves, {}};
        const replay::Components components(graph, {});
        for (std::uint32_t from = 0; from < count; ++from) {
            for (std::uint32_t to = 0; to < count; ++to) {
                REQUIRE((components.of(from) == components.of(to)) == (reaches[from][to] && reaches[to][from]));
                REQUIRE((!reaches[from][to] || components.of(to) <= components.of(from)));
            }
        }
    }
}

TEST_CASE("the hitting set is the smallest, and then the cheapest") {
    constexpr std::size_t items = 8;
    for (std::uint64_t seed = 0; seed < 100; ++seed) {
        CAPTURE(seed);
        Dice dice(seed);
        std::vector<unsigned> costs(items);
        std::ranges::generate(costs, [&] { return 1 + dice.below(9); });
        std::vector<replay::IndexSet> clauses(dice.below(7));
        std::ranges::generate(clauses, [&] {
            return replay::IndexSet{dice.below(items), dice.below(items), dice.below(items)};
        });
        const auto price = [&](const replay::IndexSet& set) {
            std::pair<std::size_t, unsigned> total{set.size(), 0};
            for (const std::size_t item : set)
                total.second += costs[item];
            const auto is_hit = [&](const replay::IndexSet& clause) {
                return std::ranges::find_first_of(clause, set) != clause.end();
            };
            return std::ranges::all_of(clauses, is_hit) ? total : std::pair(items + 1, 0U);
        };
        auto best = std::pair(items + 1, 0U);
        for (unsigned bits = 0; bits < 1U << items; ++bits) {
            replay::IndexSet set;
            for (unsigned left = bits; left != 0; left &= left - 1)
                set.insert(std::countr_zero(left));
            best = std::min(best, price(set));
        }
        REQUIRE(price(replay::smallest_hitting_set(clauses, costs)) == best);
    }
}

} // namespace

} // namespace unravel::test
