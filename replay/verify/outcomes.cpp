#include "replay/verify/outcomes.hpp"

#include "replay/verify/components.hpp"

#include <algorithm>
#include <deque>
#include <unordered_map>
#include <unordered_set>

namespace unravel::replay {
namespace {

constexpr std::size_t most_outcomes = 10'000;
constexpr std::size_t most_extra_visits = 4'000'000;
constexpr std::size_t most_bytes = std::size_t{64} << 20;

std::vector<bool> nodes_that_can_end(const Graph& graph) {
    const Components components(graph, {});
    std::vector<bool> can_end(graph.nodes.size());
    const auto leads_to_end = [&](const Edge& edge) {
        return graph.stays_inside(edge) ? can_end[edge.target] : edge.target == Edge::to_exit;
    };
    for (std::uint32_t component = 0; component < components.size(); ++component) {
        const auto members = components.members(component);
        if (std::ranges::any_of(members,
                                [&](NodeId node) { return std::ranges::any_of(graph.edges_of(node), leads_to_end); }))
            for (const NodeId node : members)
                can_end[node] = true;
    }
    return can_end;
}

/// Numbers the texts printed so far.
class Texts {
public:
    std::uint32_t add(std::string text) {
        const auto [entry, is_new] = numbers_.try_emplace(std::move(text), texts_.size());
        if (is_new) {
            texts_.push_back(&entry->first);
            bytes_ += entry->first.size();
        }
        return entry->second;
    }
    const std::string& at(std::uint32_t number) const { return *texts_[number]; }
    std::size_t bytes() const { return bytes_; }

private:
    std::unordered_map<std::string, std::uint32_t> numbers_;
    std::vector<const std::string*> texts_;
    std::size_t bytes_ = 0;
};

} // namespace

Outcomes find_outcomes(const Graph& graph, const std::string& start) {
    Outcomes outcomes;
    if (graph.output.empty() || graph.nodes.empty()) {
        if (std::ranges::count(graph.edges, Edge::to_exit, &Edge::target) != 0)
            outcomes.texts.insert(start);
        return outcomes;
    }
    const std::vector<bool> can_end = nodes_that_can_end(graph);
    Texts texts;
    // Most nodes are reached with only one text.
    std::vector<std::uint32_t> first_texts(graph.nodes.size(), UINT32_MAX);
    std::unordered_set<std::uint64_t> extra_visits;
    for (std::deque<std::pair<NodeId, std::uint32_t>> queue{{0, texts.add(start)}}; !queue.empty(); queue.pop_front()) {
        if (outcomes.texts.size() >= most_outcomes || extra_visits.size() >= most_extra_visits ||
            texts.bytes() >= most_bytes) {
            outcomes.are_all = false;
            break;
        }
        const auto [node, before] = queue.front();
        for (const Edge& edge : graph.edges_of(node)) {
            if (graph.stays_inside(edge) ? !can_end[edge.target] : edge.target != Edge::to_exit)
                continue;
            const std::string_view more =
                graph.output.substr(graph.move(edge).output_start, graph.move(edge).output_size);
            const std::uint32_t text = more.empty() ? before : texts.add(std::string(texts.at(before)).append(more));
            if (edge.target == Edge::to_exit) {
                outcomes.texts.insert(texts.at(text));
            } else if (first_texts[edge.target] == UINT32_MAX) {
                first_texts[edge.target] = text;
                queue.emplace_back(edge.target, text);
            } else if (first_texts[edge.target] != text &&
                       extra_visits.insert(std::uint64_t{edge.target} << 32 | text).second) {
                queue.emplace_back(edge.target, text);
            }
        }
    }
    return outcomes;
}

} // namespace unravel::replay
