#include "recorder/runtime/search/sharing.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/memory/scratch.hpp"
#include "recorder/runtime/search/exposure.hpp"
#include "recorder/runtime/search/twins.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <utility>

namespace unravel::runtime {
namespace {

constexpr Address word_size = 4;
constexpr std::size_t capacity = std::size_t{1} << 24;

struct Word {
    Address key; ///< Its number plus 1.
    ThreadSet readers;
    ThreadSet writers;
    ThreadSet relying_readers;
    ThreadSet relying_writers;
    ThreadSet peers_of_main; ///< At any of its accesses.
    ThreadSet peers_of_mains_writes;
    bool has_plain_access;
    bool relies_on_being_atomic;
};

/// The values that a word has had. They are kept apart, since few words need them.
struct Records {
    std::int64_t highest;
    std::int64_t lowest;
    std::uint32_t count;
    std::uint32_t round; ///< In which they were set.
};

struct LargeFree {
    protocol::Range block;
    std::uint32_t slot;
    ThreadSet peers;
};

Word* words = nullptr;
Records* records = nullptr;
std::size_t count = 0;
constinit std::array<LargeFree, 1024> large_frees{};
std::size_t large_free_count = 0;
ThreadSet known_spawners = 1;
ThreadSet known_joiners = 1;
bool broken = false;
std::uint32_t round = 1;

/// The word's place in the table, whose key is 0 if it is not there yet.
Word& place_for(Address address) {
    // Neighbours stay neighbours, so that few pages of the table are touched.
    constexpr Address run = 128;
    const Address number = address / word_size;
    std::size_t index = (Random(number / run).next() * run + number % run) % capacity;
    while (words[index].key != 0 && words[index].key != number + 1)
        index = (index + run) % capacity;
    return words[index];
}

void add_user(Word& word, std::uint32_t slot, ThreadSet peers, bool writes) {
    const ThreadSet thread = only(slot);
    const ThreadSet users = word.readers | word.writers;
    if ((users & thread) == 0)
        note_new_user((word.key - 1) * word_size, slot, users == 0);
    ThreadSet surprised = 0;
    if (slot == 0) {
        surprised = peers & ~(writes ? word.peers_of_mains_writes : word.peers_of_main);
        word.peers_of_main |= peers;
        word.peers_of_mains_writes |= writes ? peers : 0;
    } else if (((writes ? word.writers : users) & thread) == 0) {
        surprised = peers;
    }
    (writes ? word.writers : word.readers) |= thread;
    if (((word.relying_writers | (writes ? word.relying_readers : 0)) & surprised) != 0) {
        broken = true;
        word.relying_writers = 0;
        word.relying_readers = writes ? 0 : word.relying_readers;
    }
}

Word& word_at(Address address) {
    Word& word = place_for(address);
    if (word.key != 0)
        return word;
    if (++count > capacity / 2)
        halt_search(protocol::Halt::Memory);
    word.key = address / word_size + 1;
    for (const LargeFree& freed : std::span(large_frees).first(large_free_count))
        if (freed.block.contains(address))
            add_user(word, freed.slot, freed.peers, true);
    return word;
}

/// Of those that are the thread's peers, the ones whose use of the word conflicts with its own.
ThreadSet rivals_at(const Word& word, std::uint32_t slot, ThreadSet peers, bool writes) {
    const bool meets_main = ((writes ? word.peers_of_main : word.peers_of_mains_writes) & only(slot)) != 0;
    return (word.writers | (writes ? word.readers : 0)) & peers & ~ThreadSet{meets_main ? 0U : 1U};
}

enum class Rely : std::uint8_t { Never, IfPrivate, Always };

ThreadSet note_use(const Thread& thread, Address address, std::size_t size, bool writes, Rely rely) {
    const ThreadSet self = only(thread.slot);
    const ThreadSet peers = peers_of(thread);
    ThreadSet rivals = 0;
    for (Address next = address / word_size * word_size; next < address + size; next += word_size) {
        Word& word = word_at(next);
        add_user(word, thread.slot, peers, writes);
        rivals |= rivals_at(word, thread.slot, peers, writes);
        if (rely == Rely::Always || (rely == Rely::IfPrivate && rivals == 0))
            (writes ? word.relying_writers : word.relying_readers) |= self;
    }
    return rivals;
}

} // namespace

void start_sharing() {
    words = reserve_array<Word>(capacity);
    records = reserve_array<Records>(capacity);
}

ThreadSet peers_of(const Thread& thread) {
    if (thread.slot != 0)
        return ~only(thread.slot);
    // If others create or join threads too, then whether they have done so is not for main to know.
    ThreadSet peers = known_spawners == 1 ? 0 : ~ThreadSet{0};
    for (const Thread* other : all_threads()) {
        const bool is_joined = other->life == Life::Unused && !other->detached && known_joiners == 1;
        peers = is_joined ? peers & ~only(other->slot) : peers | only(other->slot);
    }
    // A twin that is still there stands for all that one that has been joined could have done in its place.
    const auto born = static_cast<ThreadSet>((std::uint64_t{1} << all_threads().size()) - 1);
    return (peers | (with_twins(peers) & born)) & ~ThreadSet{1};
}

void note_thread_call(const Thread& thread) {
    ThreadSet& known = thread.operation.kind == Kind::Spawn ? known_spawners : known_joiners;
    broken = broken || (known & only(thread.slot)) == 0;
    known |= only(thread.slot);
}

ThreadSet spawners() {
    return known_spawners;
}

bool note_access(const Thread& thread, Address address, std::size_t size, bool writes, bool may_rely) {
    return note_use(thread, address, size, writes, may_rely ? Rely::IfPrivate : Rely::Never) == 0 && may_rely;
}

void note_freeing(const Thread& thread, Address address, std::size_t size) {
    if (size <= most_bytes_watched) {
        note_use(thread, address, size, true, Rely::Never);
        return;
    }
    const ThreadSet peers = peers_of(thread);
    const std::span known = std::span(large_frees).first(large_free_count);
    if (std::ranges::any_of(known, [&](const LargeFree& freed) {
            return freed.block.start == address && freed.block.end == address + size && freed.slot == thread.slot &&
                   (peers & ~freed.peers) == 0;
        }))
        return;
    if (large_free_count == large_frees.size())
        halt_search(protocol::Halt::Memory);
    large_frees[large_free_count++] = {{address, address + size}, thread.slot, peers};
    for (Address next = address; next < address + size; next += word_size)
        if (Word& word = place_for(next); word.key != 0)
            add_user(word, thread.slot, peers, true);
}

ThreadSet rivals_for(const Thread& thread, Address address, std::size_t size, bool writes) {
    return note_use(thread, address, size, writes, Rely::Always);
}

ThreadSet other_users_of(const Thread& thread, Address address) {
    Word& word = word_at(address);
    const ThreadSet peers = peers_of(thread);
    word.relying_writers |= only(thread.slot);
    return rivals_at(word, thread.slot, peers, true);
}

ThreadSet known_users_of(Address address) {
    const Word& word = place_for(address);
    return word.readers | word.writers;
}

ThreadSet known_writers_of(Address address) {
    return place_for(address).writers;
}

bool may_race(Address address, std::size_t size, bool is_atomic) {
    bool has_plain_access = false;
    for (Address next = address / word_size * word_size; next < address + std::min(size, most_bytes_watched);
         next += word_size) {
        Word& word = word_at(next);
        word.has_plain_access = word.has_plain_access || !is_atomic;
        broken = broken || (word.has_plain_access && word.relies_on_being_atomic);
        word.relies_on_being_atomic = !word.has_plain_access;
        has_plain_access = has_plain_access || word.has_plain_access;
    }
    return has_plain_access;
}

void break_reliance() {
    broken = true;
}

bool reliance_is_broken() {
    return broken;
}

void renew_reliance() {
    broken = false;
    session.channel->search.growth = {};
    ++round;
}

void note_stored_value(Address address, std::uint32_t size, std::uint32_t edge) {
    if (size > sizeof(std::int64_t))
        return;
    const int spare_bits = 64 - 8 * static_cast<int>(size);
    const std::int64_t value = static_cast<std::int64_t>(load_scalar(address, size) << spare_bits) >> spare_bits;
    Records& word = records[&word_at(address) - words];
    if (std::exchange(word.round, round) != round) {
        word.highest = word.lowest = value;
        word.count = 0;
    }
    if (value >= word.lowest && value <= word.highest)
        return;
    (value > word.highest ? word.highest : word.lowest) = value;
    // A counter that has long since stopped, such as that of a finite loop, gives way to one that goes on.
    protocol::Growth& growth = session.channel->search.growth;
    if (++word.count >= growth.records || growth.edge < edge / 4)
        growth = {stable_address(address), word.count, edge};
}

std::size_t size_of_sharing() {
    return count * sizeof(Word);
}

} // namespace unravel::runtime
