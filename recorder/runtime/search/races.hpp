// Looks for data races in every state of a search.
//
// Two threads that both stand before conflicting accesses are a race, whatever else orders them. Where all atomics
// synchronise, as under sc and tso, any race has a schedule in which that happens, so the test adds nothing to a state.
// Under c11 relaxed atomics can keep two accesses apart without ordering them, and models/c11_races.hpp sees to those.
#pragma once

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

/// For c11, before and after each operation that other threads can observe.
void begin_ordered_access(const Thread& thread);
void end_ordered_access(const Thread& thread, std::uint32_t edge);

} // namespace unravel::runtime
