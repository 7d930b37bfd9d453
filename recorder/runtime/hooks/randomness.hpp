#pragma once

#include "recorder/runtime/core/thread.hpp"

namespace unravel::runtime {

/// Logs bytes from a random source. Under the scheduler it first replaces them, by the script or else by the seed.
void take_random_bytes(Thread& self, void* bytes, std::size_t size);

} // namespace unravel::runtime
