// Bytes and connections from outside: keeping them in a live run, and letting them arrive in a sealed one.
//
// Each receive from outside is a fact of its opening. A sealed run may have another schedule, so the fact cannot be
// tied to a step. It arrives once the program has looked for it in vain as often as it did, and has received as much
// else. In the recorded schedule that is just when it was noticed. If the program waits instead, it arrives at the
// recorded time. And it never arrives before the program has sent its reply to the one before, if it did not then.
#pragma once

#include "recorder/runtime/io/openings.hpp"

namespace unravel::runtime {

/// A step has found the opening ready to be read, or has looked and found nothing.
void note_found(Opening& opening);
void note_look_in_vain(Opening& opening);
/// A receive or accept has ended with what the program's own threads provided.
void note_own_receive(Opening& opening);

/// For a live run. Whether what a pipe, a counter or a file has just given may be the work of another process.
bool may_be_foreign(const Opening& opening, int descriptor);
void keep_received(Opening& opening, long result, std::string_view bytes, std::string_view detail);
/// Counts a send to the outside. A sealed run gives the size, and gets the recorded result back.
long settle_send(Opening& opening, long result, std::size_t size);

// For a sealed run.

/// The next fact, or null. An opening that the program's own threads feed too may have other receives before it.
const Fact* next_received(const Opening& opening);
bool has_arrived(const Opening& opening);
/// When it will if the program waits. `never` if it has, or cannot.
Nanoseconds time_of_arrival(const Opening& opening);
/// The program has taken the whole of the next fact.
void use_up_received(Opening& opening);
/// Whether the outside has fed the opening, and the record has nothing more that could arrive now.
bool is_exhausted(const Opening& opening);

} // namespace unravel::runtime
