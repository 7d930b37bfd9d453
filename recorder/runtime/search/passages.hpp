// Which passages of code have to be watched for accesses with no hook. See unseen_accesses.hpp.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

struct Passage {
    std::uint64_t from = 0;
    std::uint64_t to = 0;
    std::uint32_t version = 0; ///< Of what is exposed to it.

    bool operator==(const Passage&) const = default;
};

void start_passages();

/// Stands for the code of the thread's pending step, and for the call of the function that it is in. Never 0.
std::uint64_t place_of_step(const Thread& thread);

/// For a passage that has just begun, and whose end is not known.
bool wants_watching(const Passage& passage);
void note_watched(const Passage& passage, bool has_unseen_access);
void note_unwatched(const Passage& passage);

/// The passage in hand has changed the variables of a library, as strtok does.
void note_library_change();
/// Whether one that begins with the thread's pending step ever has.
bool changes_library_after(const Thread& thread);

/// Call after each move. Returns whether it has gone through new passages unwatched. It must then be made again, and
/// will watch those.
bool repeat_move_for_passages();

} // namespace unravel::runtime
