// How two runs of a program differ.
#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

/// The same step of the same thread, in each of two traces.
struct Counterparts {
    EventIndex first = 0;
    EventIndex second = 0;
    bool operator==(const Counterparts&) const = default;
};

struct Difference {
    /// The first index at which the traces differ. One of them may have ended there.
    std::optional<EventIndex> parting;
    std::vector<Counterparts> changed_reads;
    /// Where a thread first does something else altogether. Its later steps are not compared.
    std::vector<Counterparts> forks;
};

Difference diff(const Trace& first, const Trace& second);

/// For each thread of `first`, the one of `second` with the same spawn path, or trace::no_thread.
std::vector<ThreadId> match_threads(const Trace& first, const Trace& second);

/// The event of `second` that is the same step of the same thread, and the same operation, as one of `first`.
std::optional<EventIndex> counterpart(const Trace& first, EventIndex index, const Trace& second);

} // namespace unravel::replay
