#include "recorder/runtime/search/passages.hpp"

#include "recorder/runtime/memory/scratch.hpp"
#include "recorder/runtime/search/sharing.hpp"
#include "recorder/runtime/system/session.hpp"

#include <bit>
#include <utility>

namespace unravel::runtime {
namespace {

constexpr std::size_t capacity = 1 << 20;

/// One with no end stands for all that begin at its place.
struct Entry {
    Passage passage;
    std::uint64_t count;
    Entry* latest; ///< Of those that begin at its place, which saves looking it up again.
    Entry* next;   ///< For the place where it ends.
    bool is_watched_always;
    bool changes_library; ///< Only in the entry of version 0.
    bool is_known;
    bool has_gone_unwatched;
};

Entry* entries = nullptr;
std::size_t entry_count = 0;
bool any_changes_library = false;

/// A passage that was new and not watched. Those of a move are numbered from 1.
struct Miss {
    const Entry* entry;
    std::uint32_t number;
};
Miss* missed = nullptr;
std::size_t missed_count = 0;
std::size_t next_missed = 0;
std::uint32_t number = 0;
bool is_repeat = false;

Entry& entry_of(const Passage& passage) {
    // Few are in use at a time, and each page that is touched costs a fault.
    constexpr std::size_t first_part = 256;
    const std::uint64_t hash = Random(passage.from + 3 * passage.to + passage.version).next();
    std::size_t part = first_part;
    Entry* entry = &entries[part + hash % part];
    for (std::uint64_t probe = 1; entry->passage.from != 0 && entry->passage != passage; ++probe) {
        part = std::min(2 * part, capacity / 2);
        entry = &entries[part + (hash + probe) % part];
    }
    if (entry->passage.from == 0 && ++entry_count > capacity / 4)
        halt_search(protocol::Halt::Memory);
    entry->passage = passage;
    return *entry;
}

Entry* start_in_hand = nullptr;
Entry* ended = nullptr;

/// Looks an entry up, unless the hint is right.
Entry& entry_by(Entry*& hint, const Passage& passage) {
    if (hint == nullptr || hint->passage != passage)
        hint = &entry_of(passage);
    return *hint;
}

} // namespace

void start_passages() {
    entries = reserve_array<Entry>(capacity);
    missed = reserve_array<Miss>(capacity);
}

bool repeat_move_for_passages() {
    is_repeat = !is_repeat && missed_count != 0;
    missed_count = is_repeat ? missed_count : 0;
    next_missed = number = 0;
    return is_repeat;
}

std::uint64_t place_of_step(const Thread& thread) {
    const std::uint32_t depth = thread.calls.depth();
    const Address call = depth != 0 ? thread.calls.at(depth - 1).call_site : reinterpret_cast<Address>(thread.routine);
    return (thread.operation.pc ^ std::rotl(call, 32) ^ static_cast<std::uint64_t>(thread.operation.kind) << 56) |
           std::uint64_t{1} << 63;
}

bool wants_watching(const Passage& passage) {
    // Two ways between the same steps look alike, and only one may call a library. So the 16th, the 256th and so on
    // are watched too.
    constexpr int bits_between_samples = 4;
    Entry& start = entry_by(ended != nullptr ? ended->next : start_in_hand, {passage.from, 0, passage.version});
    start_in_hand = &start;
    const std::uint64_t count = ++start.count;
    const bool was_missed = ++number == missed[next_missed].number && is_repeat && next_missed < missed_count;
    next_missed += was_missed ? 1 : 0;
    return start.is_watched_always || was_missed ||
           ((count & (count - 1)) == 0 && std::countr_zero(count) % bits_between_samples == 0);
}

void note_watched(const Passage& passage, bool has_unseen_access) {
    Entry& entry = *(ended = &entry_by(start_in_hand->latest, passage));
    entry.is_known = true;
    if (!has_unseen_access)
        return;
    start_in_hand->is_watched_always = true;
    if (std::exchange(entry.has_gone_unwatched, false))
        break_reliance();
}

void note_library_change() {
    any_changes_library = true;
    if (!std::exchange(entry_of({start_in_hand->passage.from}).changes_library, true))
        break_reliance();
}

bool changes_library_after(const Thread& thread) {
    return any_changes_library && entry_of({place_of_step(thread)}).changes_library;
}

void note_unwatched(const Passage& passage) {
    Entry& entry = *(ended = &entry_by(start_in_hand->latest, passage));
    if (entry.is_known) {
        entry.has_gone_unwatched = true;
    } else if (is_repeat) {
        // What the repeat has learnt has made it go on further.
        break_reliance();
    } else if (std::ranges::none_of(std::span(missed, missed_count),
                                    [&](const Miss& miss) { return miss.entry == &entry; })) {
        missed[missed_count++] = {&entry, number};
    }
}

} // namespace unravel::runtime
