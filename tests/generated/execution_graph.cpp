#include "generated/execution_graph.hpp"

#include <algorithm>
#include <numeric>

namespace unravel::test::generated {
namespace {

/// The atomics have the lowest addresses, and their initial stores the highest numbers among the events.
constexpr std::size_t atomic_count = static_cast<std::size_t>(Bank::Data) * bank_size;

std::size_t initial_store_of(std::size_t address) {
    return most_events - 1 - address;
}

void classify(const ExecutionGraph::Event& event, EventSet bit, Execution& execution) {
    const bool is_fence = event.role == ExecutionGraph::Role::Fence;
    const bool acquires = event.order != MemoryOrder::Relaxed && event.order != MemoryOrder::Release;
    execution.reads |= event.reads ? bit : 0;
    execution.writes |= event.writes ? bit : 0;
    execution.fences |= is_fence ? bit : 0;
    execution.acquires |= acquires && (event.reads || is_fence) ? bit : 0;
    execution.releases |= event.order >= MemoryOrder::Release && (event.writes || is_fence) ? bit : 0;
    execution.sc |= event.order == MemoryOrder::SeqCst ? bit : 0;
}

} // namespace

std::vector<int> ExecutionGraph::history_of(int address) const {
    std::vector<int> values(1);
    for (const Node& node : nodes_) {
        if (node.role == Role::Atomic && node.address == address && node.writes) {
            values.resize(std::max<std::size_t>(values.size(), node.place + 1));
            values[node.place] = node.value;
        }
    }
    return values;
}

void ExecutionGraph::add(Event event) {
    const bool stores = event.role == Role::Atomic && event.writes;
    EventSet sources = 0;
    for (std::size_t index = 0; index < nodes_.size(); ++index) {
        Node& node = nodes_[index];
        if (node.role != event.role || node.address != event.address || !node.writes || node.role == Role::Plain)
            continue;
        sources |= event.reads && node.place == event.place ? only(index) : 0;
        node.place += stores && node.place > event.place ? 1 : 0;
    }
    event.place = stores ? event.place + 1 : 0;
    nodes_.push_back({event, sources});
}

bool ExecutionGraph::is_full() const {
    return nodes_.size() + 1 >= most_events - atomic_count;
}

Execution ExecutionGraph::execution(bool output_synchronises) const {
    Execution execution;
    for (std::size_t index = 0; index < nodes_.size(); ++index) {
        const Node& node = nodes_[index];
        const bool is_atomic = node.role == Role::Atomic;
        const bool synchronises = node.role == Role::Library || (node.role == Role::Output && output_synchronises);
        for (std::size_t other_index = 0; other_index < nodes_.size(); ++other_index) {
            const Node& other = nodes_[other_index];
            if (other.thread == node.thread && other_index < index)
                execution.sb.add(other_index, index);
            if ((node.sources & only(other_index)) != 0 && (is_atomic || synchronises))
                (is_atomic ? execution.rf : execution.library_sw).add(other_index, index);
            if (is_atomic && node.writes && other.role == Role::Atomic && other.writes &&
                other.address == node.address && other.place < node.place)
                execution.mo.add(other_index, index);
        }
        if (is_atomic && node.writes)
            execution.mo.add(initial_store_of(node.address), index);
        if (is_atomic && node.reads && node.sources == 0)
            execution.rf.add(initial_store_of(node.address), index);
        if (is_atomic || node.role == Role::Fence)
            classify(node, only(index), execution);
    }
    return execution;
}

bool ExecutionGraph::is_consistent() const {
    return execution(true).is_consistent();
}

bool ExecutionGraph::ends_in_race() const {
    const Node& last = nodes_.back();
    if (last.role != Role::Plain)
        return false;
    // The lock inside printf is no part of the program, so it excuses no race.
    const Relation hb = execution(false).happens_before();
    for (std::size_t index = 0; index + 1 < nodes_.size(); ++index) {
        const Node& node = nodes_[index];
        if (node.role == Role::Plain && node.address == last.address && (node.writes || last.writes) &&
            !hb.has(index, nodes_.size() - 1))
            return true;
    }
    return false;
}

std::string ExecutionGraph::key() const {
    std::vector<std::size_t> by_thread(nodes_.size());
    std::iota(by_thread.begin(), by_thread.end(), 0);
    std::ranges::stable_sort(by_thread, {}, [&](std::size_t index) { return nodes_[index].thread; });
    std::string key;
    for (const std::size_t index : by_thread) {
        const Node& node = nodes_[index];
        key += {static_cast<char>(node.role),    static_cast<char>(node.thread),
                static_cast<char>(node.address), static_cast<char>(2 * node.reads + node.writes),
                static_cast<char>(node.order),   static_cast<char>(node.place),
                static_cast<char>(node.value)};
        for (std::size_t rank = 0; node.sources != 0 && rank < by_thread.size(); ++rank)
            if ((node.sources & only(by_thread[rank])) != 0)
                key += static_cast<char>(rank);
        key += static_cast<char>(most_events);
    }
    return key;
}

} // namespace unravel::test::generated
