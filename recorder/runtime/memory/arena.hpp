#pragma once

#include "recorder/protocol/addresses.hpp"
#include "recorder/runtime/system/kernel.hpp"

#include <array>

namespace unravel::runtime {

/// What precedes each heap block. The links live here so that freeing leaves the contents alone.
struct BlockHeader {
    static constexpr std::uint16_t in_use = 0xa110;
    static constexpr std::uint16_t freed = 0xdead;
    /// Precedes the aligned address inside a larger block, which `next` points to.
    static constexpr std::uint16_t inner = 0xa119;

    BlockHeader* next;
    std::uint16_t size_class;
    std::uint16_t state;
};
static_assert(sizeof(BlockHeader) == 16);

/// One thread's memory. A freed block goes to the arena of the thread that frees it, so what a thread is given
/// depends only on what it has done itself.
class Arena {
public:
    static constexpr std::uint32_t class_count = 168;

    static std::uint16_t class_for(std::size_t size);
    static std::size_t capacity_of(std::uint16_t size_class);

    struct FreeList {
        BlockHeader* first;
        std::size_t bytes;
        std::size_t fresh_bytes; ///< Taken from new memory since the depot last had nothing to offer.
    };

    void open(protocol::Range range);

    /// Null if the arena is full. `fresh` says that the block has never been used, and so is zero.
    BlockHeader* take(std::uint16_t size_class, bool& fresh);
    void put(BlockHeader* block);
    FreeList& free_list(std::uint16_t size_class) { return lists_[size_class]; }

private:
    Address next_ = 0;
    Address mapped_ = 0;
    Address end_ = 0;
    std::array<FreeList, class_count> lists_{};
};

} // namespace unravel::runtime
