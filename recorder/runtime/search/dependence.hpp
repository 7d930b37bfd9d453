// Which threads an operation competes with: those that ever do something that does not commute with it. The
// partial-order reduction rests on this (see stubborn_sets.hpp).
#pragma once

#include "recorder/runtime/search/sharing.hpp"

namespace unravel::runtime {

inline constexpr ThreadSet every_thread = ~ThreadSet{0};

/// Whether the search may leave out orders. It may not once a thread has asked to enter a section and liveness is
/// checked, since who overtakes whom depends on every order.
bool reduces_orders();

/// For each operation that is no access, as soon as its thread stands before it.
void note_pending(const Thread& thread);

/// Of the operation that the thread has just made.
ThreadSet rivals_of_step(const Thread& thread);
/// Of whatever the thread does: the threads that ever act on all others at once.
ThreadSet rivals_of_any_move(const Thread& thread);
/// Of a move that has changed the variables of a library.
ThreadSet rivals_in_libraries(const Thread& thread);
/// Whether the code after the thread's pending step is known to change those, and another thread does so too.
bool leads_to_shared_library(const Thread& thread);

/// The threads of which one has to step before this blocked one can.
ThreadSet enablers_of(const Thread& thread);

/// A thread that holds a lock has to step before another can have it alone. That is a better answer than `enablers_of`,
/// unless the program frees locks in some other way. The first of these keeps the thread's `known_locks`.
void track_locks(Thread& thread);
bool trusts_lock_holders();
void distrust_lock_holders();

} // namespace unravel::runtime
