// Which memory the threads share. An access that conflicts with no other thread's, in any state, needs no state of its
// own. The search assumes so until it sees otherwise, and then starts again.
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

/// Of a block that is freed or allocated.
inline constexpr std::size_t most_bytes_watched = 1 << 16;

void start_sharing();

/// Notes the access. Returns whether it is private as far as is known, which is then relied on if `may_rely`.
bool note_access(const Thread& thread, Address address, std::size_t size, bool writes, bool may_rely);

/// Notes a shared access, and returns whether any to that memory has not been atomic. A no is relied on.
bool may_race(Address address, std::size_t size, bool is_atomic);

/// Whether something that was relied on has turned out wrong since the last `renew_reliance`.
bool reliance_is_broken();
void renew_reliance();

/// For naming a variable that grows without end.
void note_stored_value(Address address, std::uint32_t size, std::uint32_t edge);

/// The program's own instruction at `pc` has written here with no hook.
void note_unhooked_store(const Thread& thread, Address address, Address pc);

std::size_t size_of_sharing();

} // namespace unravel::runtime
