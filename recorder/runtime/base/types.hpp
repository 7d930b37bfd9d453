#pragma once

#include <cstddef>
#include <cstdint>

namespace unravel::runtime {

using Address = std::uintptr_t;
using Nanoseconds = std::int64_t;
__extension__ using Uint128 = unsigned __int128;

inline constexpr Nanoseconds microsecond = 1'000;
inline constexpr Nanoseconds millisecond = 1'000'000;
inline constexpr Nanoseconds second = 1'000'000'000;
/// Far enough off to mean never, and small enough that a few of them can be added.
inline constexpr Nanoseconds never = INT64_MAX / 4;

inline constexpr std::size_t page_size = 4096;

template <class T = void>
T* pointer_to(Address address) {
    return reinterpret_cast<T*>(address); // NOLINT(performance-no-int-to-ptr): the program's addresses are our data
}

inline Address address_of(const volatile void* pointer) {
    return reinterpret_cast<Address>(pointer);
}

constexpr std::uint64_t round_up(std::uint64_t value, std::uint64_t power_of_two) {
    return (value + power_of_two - 1) & ~(power_of_two - 1);
}

/// For a variable of the runtime that a snapshot has to put back, like the program's own.
#define UNRAVEL_SNAPSHOT_DATA [[gnu::section("unravel_snapshot_data")]]

} // namespace unravel::runtime
