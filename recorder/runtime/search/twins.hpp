// Symmetry reduction. Two threads that run the same function on equal data, and have yet to make a step that another
// can see, are twins: a run in which the younger goes first is another run with the two swapped. So it never does.
//
// That holds only while the program cannot tell them apart. It can if one asks who it is, if their results differ, or
// if another thread joins some of them and acts before it has joined the rest. The search assumes that none of this
// happens. If it does, those threads are twins no longer, and it starts again.
#pragma once

#include "recorder/runtime/search/sharing.hpp"

#include <optional>

namespace unravel::runtime {

/// For a thread that has just made its first move, with no choice and no effect on others. Twins have the same number,
/// and a thread that can have none gets 0.
std::uint16_t kin_of(const Thread& thread, std::uint32_t steps);

/// The two have been seen as twins.
void note_twins(std::uint32_t elder, std::uint32_t younger);
bool has_seen_twins();
/// The threads and all their twins.
ThreadSet with_twins(ThreadSet threads);
/// None shall be from now on.
void give_up_twins();

/// After each step, of any thread.
void check_twins_at_step(const Thread& thread);
/// After each move. `joined_quietly` is for one that has joined a thread, and says if no other can tell that it has.
void check_twins_after_move(const Thread& thread, std::optional<bool> joined_quietly);

} // namespace unravel::runtime
