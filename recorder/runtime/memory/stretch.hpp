// A run of accesses to memory that no other thread has touched, which a recording counts but does not log.
// ordering/private_memory.hpp says when one may begin.
#pragma once

#include "recorder/runtime/system/kernel.hpp"

namespace unravel::runtime {

/// Two bytes for each cache line of the address space. Only the pages in use take memory.
namespace shadow {

inline constexpr Address start = 0x6800'0000'0000;
inline constexpr std::size_t line_size = 64;
inline constexpr std::size_t lines = (std::size_t{1} << 47) / line_size;

inline std::atomic<std::uint16_t>& of(Address address) {
    return pointer_to<std::atomic<std::uint16_t>>(start)[address / line_size % lines];
}

} // namespace shadow

struct Stretch {
    bool is_open() const { return until != 0; }

    bool covers(std::uint64_t step, Address address, std::size_t size) const {
        return step < until && address % shadow::line_size + size <= shadow::line_size &&
               shadow::of(address).load(std::memory_order_relaxed) == tag &&
               !is_wanted->load(std::memory_order_relaxed);
    }

    std::uint64_t until = 0;                      ///< The step at which it must end.
    const std::atomic<bool>* is_wanted = nullptr; ///< Another thread waits for it to end.
    /// Its last access, if that is a write. The next hook may show it to be half of a copy.
    Address write_pc = 0;
    Address write_address = 0;
    std::uint32_t write_size = 0;
    std::uint16_t tag = 0; ///< The shadow of the lines that it covers.
};

} // namespace unravel::runtime
