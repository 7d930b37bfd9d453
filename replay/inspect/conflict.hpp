#pragma once

#include "replay/vocabulary.hpp"

#include <algorithm>

namespace unravel::replay {

bool overlap(const Trace& trace, EventIndex a, EventIndex b);

/// An access that stores.
inline bool stores(const Site& site) {
    return site.kind == Kind::Write || site.kind == Kind::Rmw;
}

/// An access that loads.
inline bool loads(const Site& site) {
    return site.kind == Kind::Read || site.kind == Kind::Rmw;
}

/// Two operations of the program, by different threads, that compete: which comes first can change what happens.
bool conflict(const Trace& trace, EventIndex a, EventIndex b);

/// The write whose value a read saw, unless that was the variable's initial value.
std::optional<EventIndex> writer_of(const Trace& trace, EventIndex read);

/// Visits the aligned 8-byte words that an event touches, as keys for a map. Anything but an access touches one.
template <class Visit>
void for_each_word(const Trace& trace, EventIndex index, Visit visit) {
    const Site& site = trace.site(index);
    const std::uint64_t address = trace.event(index).address;
    const std::uint64_t size = trace::is_access(site.kind) ? std::clamp(site.size, 1U, trace::max_value_size) : 1;
    for (std::uint64_t word = 0; word <= (address % 8 + size - 1) / 8; ++word)
        visit(address / 8 + word);
}

} // namespace unravel::replay
