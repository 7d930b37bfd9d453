#include "recorder/runtime/memory/freed_memory.hpp"

#include "recorder/runtime/system/backend.hpp"
#include "recorder/runtime/system/session.hpp"

#include <algorithm>
#include <utility>

namespace unravel::runtime {
namespace {

using protocol::Zone;

// One bit for each granule of a slot's heap, at the top of its LibraryHeap zone.
constexpr std::size_t granule = sizeof(BlockHeader);
constexpr std::size_t marks_size = protocol::slot_size / granule / 8;
constexpr std::size_t quarantine_bytes = std::size_t{256} << 10;

/// Slots are opened in order.
std::atomic<std::uint32_t> slots_with_marks;

/// The latest ranges that the program has unmapped and a snapshot has kept.
UNRAVEL_SNAPSHOT_DATA std::array<protocol::Range, 64> unmapped;

Address marks_of(std::uint32_t slot) {
    return protocol::zone_range(slot, Zone::LibraryHeap).end - marks_size;
}

std::atomic<std::uint64_t>& word_of(Address address) {
    return pointer_to<std::atomic<std::uint64_t>>(
        marks_of(protocol::slot_of(address)))[address % protocol::slot_size / granule / 64];
}

} // namespace

protocol::Range open_freed_marks(std::uint32_t slot) {
    if (!map_at(marks_of(slot), marks_size))
        return {};
    UNRAVEL_CHECK(slot == slots_with_marks);
    slots_with_marks.store(slot + 1, std::memory_order_release);
    return {protocol::zone_range(slot, Zone::LibraryHeap).start, marks_of(slot)};
}

void mark_freed(Address start, std::size_t size, bool freed) {
    UNRAVEL_CHECK(protocol::zone_of(start) == Zone::Heap && protocol::slot_of(start) < slots_with_marks);
    UNRAVEL_CHECK(start % granule == 0 && size % granule == 0);
    for (Address address = start; address < start + size;) {
        const std::size_t first = address / granule % 64;
        const std::size_t count = std::min(64 - first, (start + size - address + granule - 1) / granule);
        const std::uint64_t bits = UINT64_MAX >> (64 - count) << first;
        if (freed)
            word_of(address).fetch_or(bits, std::memory_order_relaxed);
        else
            word_of(address).fetch_and(~bits, std::memory_order_relaxed);
        address += count * granule;
    }
}

void mark_unmapped(protocol::Range range, bool is_unmapped) {
    if (is_unmapped) {
        std::shift_right(unmapped.begin(), unmapped.end(), 1);
        unmapped.front() = range;
        return;
    }
    for (protocol::Range& old : unmapped)
        if (old.start < range.end && range.start < old.end)
            old = {};
}

bool is_freed(Address address) {
    if (protocol::zone_of(address) == Zone::Mappings && session.backend != nullptr &&
        session.backend->keeps_mapped(address))
        return std::ranges::any_of(unmapped, [=](const protocol::Range& range) { return range.contains(address); });
    return protocol::zone_of(address) == Zone::Heap &&
           protocol::slot_of(address) < slots_with_marks.load(std::memory_order_acquire) &&
           (word_of(address).load(std::memory_order_relaxed) >> address / granule % 64 & 1) != 0;
}

void Quarantine::add(BlockHeader* block) {
    UNRAVEL_CHECK(oldest_ == nullptr || newest_ != nullptr);
    block->next = nullptr;
    (oldest_ != nullptr ? newest_->next : oldest_) = block;
    newest_ = block;
    bytes_ += Arena::capacity_of(block->size_class);
}

BlockHeader* Quarantine::take_overdue() {
    if (oldest_ == nullptr || (!session.plan().reuses_heap && (bytes_ <= quarantine_bytes || oldest_ == newest_)))
        return nullptr;
    bytes_ -= Arena::capacity_of(oldest_->size_class);
    newest_ = oldest_ == newest_ ? nullptr : newest_;
    return std::exchange(oldest_, oldest_->next);
}

} // namespace unravel::runtime
