// Noticing a use of freed memory.
#pragma once

#include "recorder/runtime/memory/arena.hpp"

namespace unravel::runtime {

/// Maps the slot's marks, and returns what that leaves of its LibraryHeap zone. Empty if it cannot.
protocol::Range open_freed_marks(std::uint32_t slot);
/// For whole blocks of the Heap zone.
void mark_freed(Address start, std::size_t size, bool freed);
/// For mappings that the backend keeps, and that therefore do not fault.
void mark_unmapped(protocol::Range range, bool is_unmapped);
bool is_freed(Address address);

/// Holds freed blocks back for a while, so that a stale pointer does not find a new block in their place.
class Quarantine {
public:
    void add(BlockHeader* block);
    /// The oldest block, if it has waited long enough.
    BlockHeader* take_overdue();

private:
    BlockHeader* oldest_ = nullptr;
    BlockHeader* newest_ = nullptr;
    std::size_t bytes_ = 0;
};

} // namespace unravel::runtime
