#pragma once

#include "replay/vocabulary.hpp"

#include <algorithm>

namespace unravel::replay {

bool overlap(const Trace& trace, EventIndex a, EventIndex b);

/// An access that stores.
inline bool stores(const Site& site) {
    return trace::is_store(site.kind);
}

/// An access that loads.
inline bool loads(const Site& site) {
    return trace::is_load(site.kind);
}

inline bool changes_memory(const Site& site) {
    return (stores(site) && !site.buffered) || site.kind == Kind::Flush;
}

/// Two posts of a semaphore, for one, leave it the same in either order.
inline bool commute(Kind one, Kind other) {
    return one == other && traits_of(one).conflict == trace::Conflict::Commutes;
}

/// Two operations of the program, by different threads, that compete: which comes first can change what happens.
bool conflict(const Trace& trace, EventIndex a, EventIndex b);

/// The write whose value a read saw, unless that was the variable's initial value.
std::optional<EventIndex> writer_of(const Trace& trace, EventIndex read);

/// The event that is this step of this thread, if it comes before `end`.
std::optional<EventIndex> find_step(const Trace& trace, EventIndex end, ThreadId thread, std::uint64_t step);

/// Under C11, for an event that did not read the latest store in the trace.
const trace::Sighting* sighting_of(const Trace& trace, EventIndex read);

/// The stores that are in a thread's buffer just before an event, oldest first.
std::vector<EventIndex> buffered_stores(const Trace& trace, ThreadId thread, EventIndex before);

/// Visits the aligned 8-byte words of a range, or of its start if it is very long, as keys for a map.
template <class Visit>
void for_each_word(std::uint64_t address, std::uint32_t size, Visit visit) {
    for (std::uint64_t word = 0; word <= (address % 8 + std::clamp(size, 1U, trace::max_value_size) - 1) / 8; ++word)
        visit(address / 8 + word);
}

/// The bytes of a word that a range covers, as bits.
inline std::uint8_t bytes_in_word(std::uint64_t word, std::uint64_t address, std::uint32_t size) {
    const std::uint64_t first = std::max(address, 8 * word) - 8 * word;
    const std::uint64_t end = std::min<std::uint64_t>(address + size - 8 * word, 8);
    return static_cast<std::uint8_t>((1U << end) - (1U << first));
}

/// Visits the words that an event touches. A lock or the like counts as its first word.
template <class Visit>
void for_each_word(const Trace& trace, EventIndex index, Visit visit) {
    const Site& site = trace.site(index);
    for_each_word(trace.event(index).address, trace::may_be_private(site.kind) ? site.size : 1, visit);
}

} // namespace unravel::replay
