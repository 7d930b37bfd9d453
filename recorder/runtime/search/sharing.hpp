// Which memory the threads share. An access that conflicts with no other thread's, in any state, needs no state of its
// own, and one that does need only be tried before and after the steps of those threads.
//
// Nothing is known of the program beforehand, so the search takes what it has seen for all that there is, and starts
// again when that proves wrong. A search that ends with no such surprise has missed nothing: on the way to the first
// access that it did not know of, all that it relied on was still true, so it would have come to that access too.
//
// What main does before it creates a thread, or after it has joined it, does not compete with that thread. Most
// programs set up their data and read their results in that way, so each of main's accesses is noted with its "peers".
#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

using protocol::ThreadSet;

/// A larger block that is freed is noted as a whole, and not word by word.
inline constexpr std::size_t most_bytes_watched = 1 << 16;

inline ThreadSet only(std::uint32_t slot) {
    return ThreadSet{1} << slot;
}

void start_sharing();

/// The threads that can run beside this one as it stands now.
ThreadSet peers_of(const Thread& thread);
/// For each Spawn or Join, as soon as its thread stands before it.
void note_thread_call(const Thread& thread);
/// Those that ever create a thread.
ThreadSet spawners();

/// Notes the access. Returns whether it is private as far as is known, which is then relied on if `may_rely`.
bool note_access(const Thread& thread, Address address, std::size_t size, bool writes, bool may_rely);
void note_freeing(const Thread& thread, Address address, std::size_t size);

/// Notes the access, and returns the other threads that ever make one that conflicts with it. That is relied on.
ThreadSet rivals_for(const Thread& thread, Address address, std::size_t size, bool writes);
/// The other threads that ever use the address or key, which is relied on. It is no access of the thread's.
ThreadSet other_users_of(const Thread& thread, Address address);
/// The same as far as is known, for a caller that does not rely on it.
ThreadSet known_users_of(Address address);
ThreadSet known_writers_of(Address address);

/// Notes a shared access, and returns whether any to that memory has not been atomic. A no is relied on.
bool may_race(Address address, std::size_t size, bool is_atomic);

/// Something that was relied on has turned out wrong.
void break_reliance();
/// Whether that has happened since the last `renew_reliance`.
bool reliance_is_broken();
void renew_reliance();

/// For naming a variable that grows without end.
void note_stored_value(Address address, std::uint32_t size, std::uint32_t edge);

std::size_t size_of_sharing();

} // namespace unravel::runtime
