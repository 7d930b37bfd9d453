// Numbers the states of the program's memory, and goes back to any of them.
#pragma once

#include <cstddef>
#include <cstdint>

namespace unravel::runtime {

/// Call once, right after the snapshot.
void start_memory_states();
std::uint32_t save_memory();
/// Memory must not have changed since the last call of either.
void load_memory(std::uint32_t id);
std::size_t size_of_memory_states();

} // namespace unravel::runtime
