// How the weak memory models take part in a step.
//
// Threads run one at a time under either model, and the weakness is all in what a load is given. Under TSO each thread
// has a queue of stores that only it can see. The scheduler decides when the oldest reaches memory, which is an event
// of its own. Under C11 nothing is delayed: each atomic keeps a history, and a load chooses among the stores in it.
//
// An amendment tries out a fence or a stronger order at one place in the code, so that 'fences' need not recompile.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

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
