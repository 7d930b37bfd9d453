// Time in a search of the states.
//
// Normally any timeout may fire at any point, and the states hold no time until the program looks at a clock. A search
// that keeps to the limit on stalls (see engines/stall_budget.hpp) also has in each state how long every wait has
// left, and the sum of the stalls so far.
#pragma once

#include "recorder/protocol/state_graph.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

inline bool limits_stalls() {
    return session.channel->extension().stall.is_in_states;
}

Nanoseconds time_in_state();
void set_time_in_state(Nanoseconds time);

/// Lets time pass until the thread's deadline. If stalls are limited, that changes the other threads too.
void time_out(const Thread& sleeper);
void forget_stalls();

struct LateTimeouts {
    protocol::ThreadSet all = 0;  ///< They could only fire by a longer stall than is left.
    protocol::ThreadSet next = 0; ///< Those of them before which no other comes.
};
/// In the state that is loaded.
LateTimeouts late_timeouts();

} // namespace unravel::runtime
