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

/// The node that a move starts from, and about the number that its edge will have.
struct GraphPlace {
    std::uint32_t node = 0;
    std::uint32_t edge = 0;
};

struct MoveInProgress {
    protocol::Move move;
    std::array<std::uint32_t, 4> bounds{}; ///< Of its choices.
    GraphPlace place;
    Address entered_section = 0;
    protocol::ThreadSet rivals = 0; ///< See dependence.hpp. Only while orders are left out.
    bool consults_threads = false;  ///< How it went may depend on where the other threads are.
    bool touches_threads = false;   ///< It may have changed more of another thread than its stack.
    bool starts = false;            ///< It is its thread's first.
    bool joins = false;
};

/// The host fills in the place and the choices to make, and the engine the rest.
MoveInProgress& begin_move(Thread& thread);
/// For the host, as soon as the thread has stopped.
void end_move(Thread& thread);

/// Whether the thread's pending operation could take place now.
bool is_enabled(const Thread& thread);

} // namespace unravel::runtime
