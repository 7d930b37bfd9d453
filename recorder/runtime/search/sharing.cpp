#include "recorder/runtime/search/sharing.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"

#include <utility>

namespace unravel::runtime {
namespace {

using protocol::ThreadSet;

constexpr Address word_size = 4;
constexpr std::size_t capacity = std::size_t{1} << 24;

struct Word {
    Address key; ///< Its number plus 1.
    ThreadSet readers;
    ThreadSet writers;
    ThreadSet relying_readers;
    ThreadSet relying_writers;
    Address unhooked_store_pc;
    std::int64_t highest;
    std::int64_t lowest;
    std::uint32_t records;
    std::uint32_t round; ///< In which the last three were set.
    bool has_plain_access;
    bool relies_on_being_atomic;
};

Word* words = nullptr;
std::size_t count = 0;
bool broken = false;
std::uint32_t round = 1;

Word& word_at(Address address) {
    // Neighbours stay neighbours, so that few pages of the table are touched.
    constexpr Address run = 64;
    const Address number = address / word_size;
    std::size_t index = (Random(number / run).next() * run + number % run) % capacity;
    while (words[index].key != 0 && words[index].key != number + 1)
        index = (index + run) % capacity;
    if (words[index].key == 0 && ++count > capacity / 2)
        halt_search(protocol::Halt::Memory);
    words[index].key = number + 1;
    return words[index];
}

void add_user(Word& word, ThreadSet thread, bool writes) {
    (writes ? word.writers : word.readers) |= thread;
    const ThreadSet users = word.readers | word.writers;
    if (word.unhooked_store_pc != 0 && (users & (users - 1)) != 0)
        session.channel->search.unhooked_store_pc = stable_address(word.unhooked_store_pc);
    if (((word.relying_writers | (writes ? word.relying_readers : 0)) & ~thread) != 0) {
        broken = true;
        word.relying_writers = 0;
        word.relying_readers = writes ? 0 : word.relying_readers;
    }
}

} // namespace

void start_sharing() {
    words = reserve_array<Word>(capacity);
}

bool note_access(const Thread& thread, Address address, std::size_t size, bool writes, bool may_rely) {
    const ThreadSet self = ThreadSet{1} << thread.slot;
    const Address start = address / word_size * word_size;
    bool is_private = true;
    for (Address next = start; next < address + size; next += word_size) {
        Word& word = word_at(next);
        add_user(word, self, writes);
        is_private = is_private && ((word.writers | (writes ? word.readers : 0)) & ~self) == 0;
    }
    for (Address next = start; is_private && may_rely && next < address + size; next += word_size)
        (writes ? word_at(next).relying_writers : word_at(next).relying_readers) |= self;
    return is_private && may_rely;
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
    Word& word = word_at(address);
    if (std::exchange(word.round, round) != round) {
        word.highest = word.lowest = value;
        word.records = 0;
    }
    if (value >= word.lowest && value <= word.highest)
        return;
    (value > word.highest ? word.highest : word.lowest) = value;
    // A counter that has long since stopped, such as that of a finite loop, gives way to one that goes on.
    protocol::Growth& growth = session.channel->search.growth;
    if (++word.records >= growth.records || growth.edge < edge / 4)
        growth = {stable_address(address), word.records, edge};
}

void note_unhooked_store(const Thread& thread, Address address, Address pc) {
    Word& word = word_at(address);
    word.unhooked_store_pc = pc;
    add_user(word, ThreadSet{1} << thread.slot, true);
}

std::size_t size_of_sharing() {
    return count * sizeof(Word);
}

} // namespace unravel::runtime
