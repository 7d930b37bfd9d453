// How the weak memory models take part in a step.
#pragma once

#include "recorder/runtime/core/thread.hpp"

namespace unravel::runtime {

/// Takes the place of the engine's `await_turn`.
Attempt await_weak_turn(Thread& self);
/// Takes the place of the operation's `apply`.
void apply_weakly(Thread& self);

/// Lets the oldest buffered store of a suspended thread reach memory, as an event.
void flush_store(Thread& thread);
/// The same for all of them.
void drain(Thread& thread);
void drain_running_thread(Thread& thread);

} // namespace unravel::runtime
