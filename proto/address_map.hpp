#pragma once

#include <cstdint>
#include <tsl/robin_map.h>

namespace unravel {

/// Addresses come in strides, which would pile up in a table whose size is a power of two.
struct AddressHash {
    std::size_t operator()(std::uint64_t address) const {
        const std::uint64_t mixed = address * 0x9e3779b97f4a7c15;
        return mixed ^ mixed >> 32;
    }
};

/// For a lookup at every event. Adding to it moves the values.
template <class Value>
using AddressMap = tsl::robin_map<std::uint64_t, Value, AddressHash>;

} // namespace unravel
