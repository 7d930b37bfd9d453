// Looking at the program's memory.
#pragma once

#include "recorder/runtime/base/types.hpp"

namespace unravel::runtime {

/// Up to 8 bytes, zero-extended.
inline std::uint64_t load_scalar(Address address, std::uint32_t size) {
    using Unaligned4 [[gnu::aligned(1), gnu::may_alias]] = std::uint32_t;
    using Unaligned8 [[gnu::aligned(1), gnu::may_alias]] = std::uint64_t;
    if (size == 4)
        return *reinterpret_cast<const volatile Unaligned4*>(pointer_to(address));
    if (size == 8)
        return *reinterpret_cast<const volatile Unaligned8*>(pointer_to(address));
    std::uint64_t value = 0;
    for (std::uint32_t byte = 0; byte < size; ++byte)
        value |= std::uint64_t{*pointer_to<const volatile std::uint8_t>(address + byte)} << 8 * byte;
    return value;
}

std::uint64_t hash_bytes(const void* bytes, std::size_t size, std::uint64_t seed = 0);

/// Changes whenever the memory does.
inline std::uint64_t digest(Address address, std::uint32_t size) {
    return size <= sizeof(std::uint64_t) ? load_scalar(address, size) : hash_bytes(pointer_to(address), size);
}

} // namespace unravel::runtime
