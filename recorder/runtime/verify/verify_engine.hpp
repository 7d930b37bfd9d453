// Runs one move at a time for 'verify', and then hands back to the host.
#pragma once

#include "recorder/protocol/state_graph.hpp"
#include "recorder/runtime/engine/engine.hpp"

namespace unravel::runtime {

Engine& verify_engine();

struct MoveInProgress {
    protocol::Move move;
    std::array<std::uint32_t, 4> bounds{}; ///< Of its choices.
    std::uint32_t edge = 0;
    Address entered_section = 0;
    bool consults_threads = false; ///< How it went may depend on where the other threads are.
    bool touches_threads = false;  ///< It may have changed more of another thread than its stack.
};

/// The host fills in the thread, the edge and the choices to make, and the engine the rest.
MoveInProgress& begin_move();

/// Whether the thread's pending operation could take place now.
bool is_enabled(const Thread& thread);

/// For `make_choice`.
std::uint32_t enumerate_choice(std::uint32_t bound);
void mark_move_unfair();

} // namespace unravel::runtime
