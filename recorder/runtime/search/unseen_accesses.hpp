// Accesses that reach no hook: those of a library, and those that a compiler leaves out, as for a struct that is passed
// or returned by value, a wide vector or the neighbours of a bit-field.
//
// They happen in the "passage" from one step of a thread to its next, and so no other thread can come between them and
// the step before. That loses nothing as long as they race with nothing. So the shared ones that a move makes become
// part of its thread's state, where they are compared with what the other threads do next (see races.hpp).
//
// They are found by watching memory, which is slow. A passage is known by the places of its two steps. It is watched
// the first time, and then ever more seldom, unless it has once made such an access: then it is watched every time,
// except where it has touched only private memory, or been very slow, from the very same registers, stack and loaded
// value.
#pragma once

#include "recorder/runtime/models/c11_races.hpp"

namespace unravel::runtime {

void start_unseen_accesses();
/// For when what was private may be so no longer.
void forget_situations();

/// The thread's step is about to take effect, or it has come to its next one.
void begin_passage(const Thread& thread);
void end_passage(const Thread& thread);

/// The thread leaves the runtime, or has come back. That can happen several times in one passage.
void start_watching(const Thread& thread);
void stop_watching(const Thread& thread);

// Before and after each move. The second gives the thread the number of those that the move has made.
void forget_unseen_accesses(Thread& thread);
void keep_unseen_accesses(Thread& thread);
std::span<const c11::Access> unseen_accesses(std::uint32_t number);

/// Of the move so far.
bool has_shared_unseen();
/// Of the latest passage, and to any memory.
bool has_stored_unseen();

} // namespace unravel::runtime
