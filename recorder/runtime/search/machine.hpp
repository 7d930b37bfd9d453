// The program as a machine that can be put into any state that it has been in, and make one move from there.
#pragma once

#include "recorder/runtime/search/move_cache.hpp"
#include "recorder/runtime/search/verify_engine.hpp"

namespace unravel::runtime {

using Choices = decltype(protocol::Move::choices);

struct MadeMove : MoveInProgress {
    protocol::Halt halt = protocol::Halt::None; ///< Done if the program has ended well.
    State next;                                 ///< Only if `halt` is None.
    Bytes output;                               ///< Until the next move.
};

/// Call once, right after the snapshot. Returns the first state.
State start_machine();

void load_state(const State& state);
/// Of a running thread in the state that is loaded.
Prospect prospect_now(const Thread& thread);

/// `place` is where in the graph it happens, for what it reports.
MadeMove make_steps(const State& state, std::uint32_t slot, const Choices& choices, GraphPlace place);
/// The thread's oldest buffered store reaches memory.
MadeMove make_flush(const State& state, std::uint32_t slot);

/// Changes the choices to the next way that the move can go. False if there is none.
bool next_choices(Choices& choices, const MadeMove& made);

std::size_t size_of_machine_states();

} // namespace unravel::runtime
