// Partial-order reduction by stubborn sets (Valmari, "The State Explosion Problem", 1998).
//
// A set of threads is stubborn in a state if nothing that the others can do, however long they run, competes with the
// next move of one of its members or unblocks one. What the others do can then as well come after a member's move, so
// only the members are run. That keeps every failure, race, output and deadlock.
//
// It would not if the search went round a cycle and put the others off for ever. So from every node there has to be a
// way to one in which all threads were run, to the end of the program, or to a node that is still to be expanded.
#pragma once

#include "recorder/runtime/search/dependence.hpp"

#include <bit>

namespace unravel::runtime {

/// The first member at or after `slot`, going round.
inline std::uint32_t first_from(ThreadSet threads, std::uint32_t slot) {
    return (slot + std::countr_zero(std::rotr(threads, static_cast<int>(slot)))) % protocol::max_verified_threads;
}

/// `needs(slot, members)` gives the threads that a set with that one in it must have too. `movers` are those that can
/// move. Returns the movers of the smallest stubborn set within that of `seed`. Staying with one group of threads until
/// it is done keeps its states from being multiplied with those of another.
template <class Needs>
ThreadSet stubborn_movers(std::uint32_t seed, ThreadSet movers, Needs needs) {
    const auto close = [&](std::uint32_t slot) {
        ThreadSet members = only(slot);
        for (ThreadSet done = 0; members != done && (members & movers) != movers;) {
            const auto next = static_cast<std::uint32_t>(std::countr_zero(members & ~done));
            done |= only(next);
            members |= needs(next, members);
        }
        return members & movers;
    };
    ThreadSet best = close(seed);
    for (ThreadSet left = best & ~only(seed); left != 0 && !std::has_single_bit(best); left &= left - 1)
        if (const ThreadSet other = close(std::countr_zero(left)); std::popcount(other) < std::popcount(best))
            best = other;
    return best;
}

/// What the reduction keeps for each node.
class Escapes {
public:
    /// Where a node's choice of threads begins, and for how long others have been put off on the way to it.
    struct Turn {
        std::uint16_t delay = 0;
        std::uint8_t seed = 0;
    };

    Turn& turn_of(std::uint32_t node) { return entry(node).turn; }

    /// Every thread has been run in this node.
    void note_full(std::uint32_t node) { entry(node).escape = protocol::Edge::to_exit; }
    /// Whether the edges that the node has so far, up to `end_of_edges`, lead to such a node as the rule asks for. It
    /// looks at no more than `most_visits` nodes on the way.
    bool find_for(std::uint32_t node, std::uint32_t end_of_edges, std::size_t most_visits);

    static constexpr std::size_t bytes_per_node = 8;

private:
    struct Entry {
        std::uint32_t escape; ///< A later node that this one leads to, or to_exit if the rule is met for good.
        Turn turn;
    };
    static_assert(sizeof(Entry) == bytes_per_node);

    Entry& entry(std::uint32_t node);
    std::uint32_t follow(std::uint32_t from, std::uint32_t current);

    Entry* entries_ = nullptr;
    // For `find_for`: the nodes that it has come to, as a queue and as one bit each.
    std::uint32_t* visits_ = nullptr;
    std::uint8_t* visited_ = nullptr;
};

} // namespace unravel::runtime
