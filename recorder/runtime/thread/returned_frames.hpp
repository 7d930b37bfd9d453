// Noticing a use of another thread's local after its function has returned.
//
// Only an engine that runs one thread at a time knows where the other stands. A recording does not, so its replay must
// not check either, or it could fail where the recording did not.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

/// Whether the address is on the stack of another thread than `self`, and for certain in no frame that is alive.
bool is_in_returned_frame(const Thread& self, Address address);

} // namespace unravel::runtime
