#include "recorder/runtime/memory/arena.hpp"

#include "recorder/runtime/system/session.hpp"

#include <algorithm>
#include <bit>

namespace unravel::runtime {
namespace {

// Steps of 16 bytes up to 1 KiB, then four classes for each doubling.
constexpr std::size_t small_step = 16;
constexpr std::size_t small_limit = 1024;
constexpr std::size_t small_classes = small_limit / small_step;
constexpr int small_limit_bits = 10;

constexpr std::size_t mapping_step = std::size_t{4} << 20;
constexpr std::size_t worth_returning = std::size_t{1} << 20;

} // namespace

std::uint16_t Arena::class_for(std::size_t size) {
    const std::size_t last_byte = std::max<std::size_t>(size, 1) - 1;
    if (last_byte < small_limit)
        return static_cast<std::uint16_t>(last_byte / small_step);
    const int top_bit = static_cast<int>(std::bit_width(last_byte)) - 1;
    const std::size_t quarter = last_byte >> (top_bit - 2) & 3;
    return static_cast<std::uint16_t>(small_classes + static_cast<std::size_t>(top_bit - small_limit_bits) * 4 +
                                      quarter);
}

std::size_t Arena::capacity_of(std::uint16_t size_class) {
    if (size_class < small_classes)
        return (size_class + 1U) * small_step;
    const std::size_t large = size_class - small_classes;
    return (5 + large % 4) << (large / 4 + small_limit_bits - 2);
}

void Arena::open(protocol::Range range) {
    next_ = range.start;
    mapped_ = session.backend->reserve(range);
    end_ = range.end;
}

BlockHeader* Arena::take(std::uint16_t size_class, bool& fresh) {
    if (size_class >= class_count)
        return nullptr;
    const std::size_t capacity = capacity_of(size_class);
    FreeList& list = lists_[size_class];
    BlockHeader* block = list.first;
    fresh = block == nullptr;
    if (fresh) {
        const Address after = next_ + sizeof(BlockHeader) + capacity;
        const Address needed = round_up(after, mapping_step);
        if (after > end_ || (needed > mapped_ && !map_at(mapped_, needed - mapped_)))
            return nullptr;
        block = pointer_to<BlockHeader>(next_);
        mapped_ = std::max(mapped_, needed);
        next_ = after;
        list.fresh_bytes += capacity;
    } else {
        list.first = block->next;
        list.bytes -= std::min(list.bytes, capacity);
    }
    UNRAVEL_CHECK(next_ <= mapped_ && mapped_ <= end_ && next_ % sizeof(BlockHeader) == 0);
    *block = {nullptr, size_class, BlockHeader::in_use};
    return block;
}

void Arena::put(BlockHeader* block) {
    UNRAVEL_CHECK(protocol::zone_of(address_of(block)) == protocol::zone_of(end_ - 1));
    const std::size_t capacity = capacity_of(block->size_class);
    FreeList& list = lists_[block->size_class];
    block->state = BlockHeader::freed;
    block->next = list.first;
    list.first = block;
    list.bytes += capacity;
    if (capacity >= worth_returning)
        session.backend->discard_pages(round_up(address_of(block + 1), page_size), capacity - page_size);
}

} // namespace unravel::runtime
