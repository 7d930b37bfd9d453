// An "ordinary" operation is an access within one cache line, by a thread that is not spinning, in a parallel run with
// no delays. Nearly every step of a recording is one, so it does not go through the engine's interface.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

/// Takes the place of the parallel engine's `await_turn`. Returns false, and does nothing, for any other operation.
bool take_ordinary_turn(Thread& self);
void commit_ordinary_turn(Thread& thread);

} // namespace unravel::runtime
