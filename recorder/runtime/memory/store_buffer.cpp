#include "recorder/runtime/memory/store_buffer.hpp"

#include <cstring>
#include <utility>

namespace unravel::runtime {

void StoreBuffer::restore(std::span<const Entry> entries, std::span<const char> bytes) {
    std::ranges::copy(entries, entries_.begin());
    std::ranges::copy(bytes, bytes_.begin());
    count_ = static_cast<std::uint32_t>(entries.size());
    used_ = static_cast<std::uint32_t>(bytes.size());
    is_laid_ = false;
}

void StoreBuffer::swap(const Entry& entry) {
    std::swap_ranges(&bytes_[entry.offset], &bytes_[entry.offset] + entry.size, pointer_to<char>(entry.address));
}

void StoreBuffer::lay() {
    if (std::exchange(is_laid_, true))
        return;
    for (const Entry& entry : entries())
        swap(entry);
}

void StoreBuffer::lift() {
    if (!std::exchange(is_laid_, false))
        return;
    for (std::uint32_t index = count_; index-- > 0;)
        swap(entries_[index]);
}

void StoreBuffer::add(Address address, std::uint32_t size, std::uint64_t step) {
    UNRAVEL_CHECK(is_laid_ && has_room_for(size));
    std::memcpy(&bytes_[used_], pointer_to(address), size);
    steps_[count_] = step;
    entries_[count_++] = {address, size, used_};
    used_ += size;
}

void StoreBuffer::remove(std::uint32_t index) {
    const Entry gone = entries_[index];
    used_ -= gone.size;
    std::memmove(&bytes_[gone.offset], &bytes_[gone.offset] + gone.size, used_ - gone.offset);
    for (--count_; index < count_; ++index) {
        entries_[index] = entries_[index + 1];
        entries_[index].offset -= gone.size;
        steps_[index] = steps_[index + 1];
    }
}

void StoreBuffer::take_back(std::uint64_t step) {
    if (count_ > 0 && steps_[count_ - 1] == step)
        remove(count_ - 1);
}

void StoreBuffer::forget(protocol::Range range) {
    for (std::uint32_t index = count_; index-- > 0;)
        if (range.contains(entries_[index].address))
            remove(index);
}

void StoreBuffer::flush_oldest() {
    UNRAVEL_CHECK(!is_empty() && !is_laid_);
    swap(entries_[0]);
    remove(0);
}

} // namespace unravel::runtime
