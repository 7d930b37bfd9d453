// timerfd. The program gets an eventfd in its place, which a step fills when the engine's time has come.
// Only steps on descriptors may call these.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

Nanoseconds next_timer_deadline();
/// Whether the thread's next step will fire one, in a replay.
bool is_timer_scripted(const Thread& thread);
/// Fires at most one, and returns whether it did.
bool fire_due_timer(Thread& self);
void forget_timer(int descriptor);

} // namespace unravel::runtime
