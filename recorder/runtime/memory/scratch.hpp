// The memory of a search itself, which no snapshot puts back.
#pragma once

#include "recorder/protocol/addresses.hpp"
#include "recorder/runtime/system/kernel.hpp"

namespace unravel::runtime {

/// Zeroed. Pages take room only once they are touched.
void* reserve_scratch(std::size_t size);

template <class T>
T* reserve_array(std::size_t count) {
    return static_cast<T*>(reserve_scratch(count * sizeof(T)));
}

} // namespace unravel::runtime
