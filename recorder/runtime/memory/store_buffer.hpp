#pragma once

#include "proto/operation.hpp"
#include "recorder/protocol/addresses.hpp"
#include "recorder/runtime/system/kernel.hpp"

#include <algorithm>
#include <array>
#include <span>

namespace unravel::runtime {

/// A thread's stores that have not reached memory, oldest first.
///
/// While the thread runs they are laid over memory, and each keeps the bytes that it covers. While it is suspended
/// they are lifted, and each keeps its own. Either change is a swap, so what a library writes over a buffered store,
/// with no hook, becomes part of that store.
class StoreBuffer {
public:
    struct Entry {
        Address address;
        std::uint32_t size;
        std::uint32_t offset;
    };

    bool is_empty() const { return count_ == 0; }
    bool has_room_for(std::uint32_t size) const { return count_ < entries_.size() && used_ + size <= bytes_.size(); }
    std::span<const Entry> entries() const { return {entries_.data(), count_}; }
    std::span<const char> bytes() const { return {bytes_.data(), used_}; }
    std::uint64_t oldest_step() const { return steps_[0]; }

    void clear() { count_ = used_ = 0; }
    /// For a suspended thread, whose buffer is lifted.
    void restore(std::span<const Entry> entries, std::span<const char> bytes);

    void lay();
    void lift();

    // These three need the buffer laid.
    /// Call before the store is made.
    void add(Address address, std::uint32_t size, std::uint64_t step);
    /// The store of this step, if it is the newest, has not been made after all.
    void take_back(std::uint64_t step);
    /// For memory whose life has ended.
    void forget(protocol::Range range);

    /// Needs the buffer lifted.
    void flush_oldest();

private:
    void swap(const Entry& entry);
    void remove(std::uint32_t index);

    static constexpr std::size_t capacity = 256;

    std::uint32_t count_ = 0;
    std::uint32_t used_ = 0;
    bool is_laid_ = false;
    std::array<Entry, capacity> entries_;
    std::array<std::uint64_t, capacity> steps_;
    std::array<char, std::size_t{4} * trace::max_value_size> bytes_;
};

} // namespace unravel::runtime
