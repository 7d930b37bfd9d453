// Numbers the states that a search finds, and writes their graph to the channel.
#pragma once

#include "recorder/runtime/search/move_cache.hpp"
#include "recorder/runtime/system/session.hpp"

namespace unravel::runtime {

class GraphWriter {
public:
    /// Forgets the nodes and edges, and begins with this state as node 0.
    void restart(const State& first);

    std::uint32_t node_count() const { return states_.size(); }
    std::uint32_t edge_count() const { return edges_; }
    State state_of(std::uint32_t node) const;
    void prefetch(const State& state) const { states_.prefetch(state.bytes()); }

    Interner::Result add_state(const State& state) { return states_.intern(state.bytes()); }
    /// Returns the move's number.
    std::uint32_t add_move(const protocol::Move& move);
    /// Gives the move what it has printed.
    void add_output(protocol::Move& move, Bytes printed);
    void add_edge(protocol::Edge edge) { graph().edges[edges_++] = edge; }
    void close_node(std::uint32_t node) { graph().nodes[node].end_of_edges = edges_; }

    bool is_full() const;
    std::size_t memory() const;

    [[noreturn]] void halt(protocol::Halt reason) const;
    /// The search ends with this move from the node in hand.
    [[noreturn]] void end_in_trouble(std::uint32_t node, const protocol::Move& move, protocol::Halt reason);

    static protocol::SearchStatus& status() { return session.channel->search; }
    static protocol::StateGraph& graph() { return session.channel->graph; }

private:
    Interner states_;
    Interner moves_;
    Interner outputs_;
    std::uint32_t edges_ = 0;
};

} // namespace unravel::runtime
