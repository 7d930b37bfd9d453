// The places in a run where the order of two threads' operations could have been the other way round.
#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

/// Two conflicting operations of different threads, with no change to their memory in between.
struct Ordering {
    EventIndex first = 0;
    EventIndex second = 0;
    std::optional<EventIndex> before; ///< The previous access there by the second's thread.
    std::optional<EventIndex> after;  ///< The next access there by the first's thread, once the second has happened.
    /// How far each thread had got when the other made its operation: its latest access to any memory by then.
    std::optional<EventIndex> first_thread_at;
    std::optional<EventIndex> second_thread_at;
    bool concurrent = false;  ///< No synchronisation orders the two.
    bool lost_update = false; ///< Both threads read one value, and each then stored without another look.
    bool stale = false;       ///< The load came after the store, and a weak memory model hid that from it.
    bool hangs = false;       ///< The reader never learns of another value, and waits for ever.

    bool operator==(const Ordering&) const = default;
};

/// A read-modify-write that changes nothing is a read, as is a spin.
Kind effective_kind(const Trace& trace, EventIndex index);

/// In the order of their second events. A read is paired with the write that it saw and with the write that came next.
/// Of the reads of one value by one thread from one site, only the first and the last count. Locks, waits and
/// descriptors are treated as memory. Pairs that creating or joining a thread orders are left out, since no schedule
/// changes them.
std::vector<Ordering> find_orderings(const Trace& trace);

} // namespace unravel::replay
