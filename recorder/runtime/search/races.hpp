// Looks for data races in every state of a search.
//
// Two threads that both stand before conflicting accesses are a race, whatever else orders them. Where all atomics
// synchronise, as under sc and tso, any race has a schedule in which that happens, so the test adds nothing to a state.
// Under c11 relaxed atomics can keep two accesses apart without ordering them, and models/c11_races.hpp sees to those.
#pragma once

#include "recorder/protocol/state_graph.hpp"
#include "recorder/runtime/models/c11_races.hpp"

namespace unravel::runtime {

/// The memory that a thread's operation reads and writes. A part that it lacks has size 0.
struct Footprint {
    std::array<c11::Access, 2> parts; ///< The second is what a copy reads.

    bool is_empty() const { return parts[0].size == 0; }
    bool is_plain() const { return !is_empty() && !parts[0].is_atomic; }
};

Footprint footprint_of(const Thread& thread);

/// The graph starts anew, so the sightings so far refer to nothing.
void forget_races();

void check_pending_pair(std::uint32_t node, const Footprint& one, const Footprint& other);

/// The first accesses had no hook, so no other thread was run between them and the step before. If one of the second
/// races with them, that could have made a difference, and the search is no proof.
void check_unseen_accesses(std::span<const c11::Access> unseen, std::span<const c11::Access> others);

/// For c11, before and after each operation that other threads can observe.
void begin_ordered_access(const Thread& thread);
void end_ordered_access(const Thread& thread);
/// The same for an access that had no hook, and has been made.
void order_unseen_access(const Thread& thread, const c11::Access& access);
/// Completes what those have sighted, once the move from `node` that they were in is known.
void place_sightings(std::uint32_t node, const protocol::Move& move);

} // namespace unravel::runtime
