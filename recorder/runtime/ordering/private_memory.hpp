// The cheap path of a parallel recording. Each cache line belongs to the first thread that touches it, until a second
// does. Past its first million steps, a thread makes its accesses to its own lines in stretches, which are not logged.
//
// A stretch holds a stripe of the thread's own, as a long operation would. Whoever takes a line from the thread takes
// that stripe too. So the log has the stretch before the newcomer's access, and that is all the order that a replay
// needs: it makes a thread's private steps right after that thread's previous event.
#pragma once

#include "recorder/runtime/ordering/stripes.hpp"
#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

/// Returns false if there is no room for the shadow.
bool map_shadow();

/// Before the operation's stripes are locked. Claims or shares its lines, and adds the stripe of any thread that may be
/// using one in a stretch. Returns whether there is such a thread.
bool claim_lines(const Thread& self, StripeSet& stripes);
/// The line is the thread's own or shared already, so claim_lines would do nothing.
bool needs_no_claim(const Thread& self, Address address);
/// With those stripes locked, makes the lines shared.
void take_over_lines(Thread& self);

/// Begins a stretch with this access, if it can.
bool begin_stretch(Thread& self, Address address, std::size_t size);
void end_stretch(Thread& thread);

/// A use of freed memory has to be noticed, so it must not be in a stretch.
void keep_out_of_stretches(Address start, std::size_t size);

} // namespace unravel::runtime
