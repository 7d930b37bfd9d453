#include "recorder/runtime/search/interner.hpp"

#include "recorder/runtime/base/digest.hpp"

#include <sys/mman.h>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

constexpr std::size_t first_capacity = 1024;

void release(void* memory, std::size_t size) {
    unravel_trusted_syscall(SYS_munmap, as_argument(memory), static_cast<long>(size));
}

} // namespace

void Interner::clear() {
    if (bytes_ == nullptr) {
        bytes_ = reserve_array<char>(128 * protocol::gibibyte);
        starts_ = reserve_array<std::uint64_t>(std::size_t{1} << 30);
    } else {
        release(slots_, capacity_ * sizeof(Slot));
    }
    slots_ = reserve_array<Slot>(capacity_ = first_capacity);
    count_ = 0;
}

void Interner::grow() {
    const std::span old(slots_, capacity_);
    slots_ = reserve_array<Slot>(capacity_ *= 2);
    for (const Slot& slot : old) {
        std::size_t index = slot.hash & (capacity_ - 1);
        while (slot.id_plus_one != 0 && slots_[index].id_plus_one != 0)
            index = (index + 1) & (capacity_ - 1);
        if (slot.id_plus_one != 0)
            slots_[index] = slot;
    }
    release(old.data(), old.size_bytes());
}

Interner::Result Interner::intern(Bytes key) {
    if (3 * std::size_t{count_} >= 2 * capacity_)
        grow();
    const auto hash = static_cast<std::uint32_t>(hash_bytes(key.data(), key.size()));
    const auto size = static_cast<std::uint32_t>(key.size());
    std::size_t index = hash & (capacity_ - 1);
    for (; slots_[index].id_plus_one != 0; index = (index + 1) & (capacity_ - 1)) {
        if (slots_[index].hash != hash)
            continue;
        const char* known = bytes_ + starts_[slots_[index].id_plus_one - 1];
        if (std::memcmp(known, &size, sizeof(size)) == 0 && std::memcmp(known + sizeof(size), key.data(), size) == 0)
            return {slots_[index].id_plus_one - 1, false};
    }
    slots_[index] = {hash, ++count_};
    starts_[count_] = starts_[count_ - 1];
    attach({reinterpret_cast<const char*>(&size), sizeof(size)});
    attach(key);
    return {count_ - 1, true};
}

void Interner::prefetch(Bytes key) const {
    __builtin_prefetch(&slots_[static_cast<std::uint32_t>(hash_bytes(key.data(), key.size())) & (capacity_ - 1)]);
}

void Interner::attach(Bytes more) {
    std::memcpy(bytes_ + starts_[count_], more.data(), more.size());
    starts_[count_] += more.size();
}

} // namespace unravel::runtime
