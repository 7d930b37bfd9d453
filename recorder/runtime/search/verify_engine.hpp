// The engine of 'verify'. It runs one "move" of one thread, and then hands back to the host.
//
// A state before every step would be far too many. A step that no other thread can observe commutes with all of theirs,
// so it makes no difference where a switch comes around it. A move is therefore one observable step, together with the
// unobservable ones that follow it. It also ends where the thread would block or begins to loop.
#pragma once

#include "recorder/protocol/state_graph.hpp"
#include "recorder/runtime/thread/engine.hpp"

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

} // namespace unravel::runtime
