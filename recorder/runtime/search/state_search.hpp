// The search of 'verify': every state that the program can reach, breadth first, so that a failure has a short witness.
//
// A state is memory, each thread's registers, stack and pending operation, and under C11 the history of the atomics.
// Each part is interned and compared whole, since a collision of hashes would be a hole in a proof. The search stops at
// a failure of safety. It writes the graph to the channel, and the launcher looks for cycles in that.
//
// It assumes that memory is private until it sees two threads conflict on it. When an assumption proves wrong, the
// states so far are too coarse, and it starts again with what it has learnt (see sharing.hpp). The same knowledge tells
// which orders of the threads it can leave out (see stubborn_sets.hpp and twins.hpp).
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

/// For the host.
[[noreturn]] void search_states(Thread& main);

} // namespace unravel::runtime
