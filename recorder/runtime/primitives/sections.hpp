// Who is inside which critical section. These are the effects of Request, Enter and Leave operations.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

void apply_request(Thread& self);
/// Ends the run if the thread meets one that it must not.
void apply_enter(Thread& self);
void apply_leave(Thread& self);
/// Some locks are released by another thread than the one that took them.
void apply_leave_for_anyone(Thread& self);

} // namespace unravel::runtime
