#include "recorder/runtime/search/graph_writer.hpp"

namespace unravel::runtime {

using protocol::Halt;
using protocol::Move;

void GraphWriter::restart(const State& first) {
    if (states_.size() == 0) {
        moves_.clear();
        outputs_.clear();
    }
    states_.clear();
    add_state(first);
    edges_ = 0;
}

State GraphWriter::state_of(std::uint32_t node) const {
    State state;
    const Bytes stored = states_.at(node);
    ByteReader(stored).copy_to(&state, stored.size());
    state.thread_count = static_cast<std::uint32_t>((stored.size() - offsetof(State, threads)) / sizeof(std::uint32_t));
    return state;
}

std::uint32_t GraphWriter::add_move(const Move& move) {
    const auto [id, is_new] = moves_.intern(bytes_of(move));
    if (id == graph().moves.size())
        halt(Halt::Memory);
    if (is_new) {
        graph().moves[id] = move;
        status().move_count = id + 1;
    }
    return id;
}

void GraphWriter::add_output(Move& move, Bytes printed) {
    if (printed.empty())
        return;
    const auto [id, is_new] = outputs_.intern(printed);
    if (is_new) {
        if (printed.size() > graph().output.size() - status().output_size)
            halt(Halt::Memory);
        std::ranges::copy(printed, graph().output.begin() + status().output_size);
        outputs_.attach(bytes_of(status().output_size));
        status().output_size += static_cast<std::uint32_t>(printed.size());
    }
    ByteReader(outputs_.at(id).subspan(printed.size())).take(move.output_start);
    move.output_size = static_cast<std::uint32_t>(printed.size());
}

bool GraphWriter::is_full() const {
    // For what is added until the search asks again.
    constexpr std::size_t margin = 1 << 20;
    return states_.size() + margin > graph().nodes.size() || edges_ + margin > graph().edges.size();
}

std::size_t GraphWriter::memory() const {
    // The launcher needs about twice as much again for each node to look for cycles.
    return states_.memory() + moves_.memory() + std::size_t{3} * status().expanded * sizeof(protocol::Node) +
           edges_ * sizeof(protocol::Edge);
}

void GraphWriter::halt(Halt reason) const {
    status().progress = states_.size();
    halt_search(reason);
}

void GraphWriter::end_in_trouble(std::uint32_t node, const Move& move, Halt reason) {
    add_edge({protocol::Edge::to_trouble, add_move(move)});
    close_node(node);
    status().expanded = node + 1;
    halt(reason);
}

} // namespace unravel::runtime
