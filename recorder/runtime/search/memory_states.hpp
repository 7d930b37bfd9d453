// Numbers the states of the program's memory, and goes back to any of them.
#pragma once

#include <cstddef>
#include <cstdint>

namespace unravel::runtime {

/// Call once, right after the snapshot.
void start_memory_states();

struct SavedMemory {
    std::uint32_t id = 0;
    bool changed_library = false; ///< The variables of one that has no hooks, since the last save or load.
};
SavedMemory save_memory();

/// Memory must not have changed since the last call of either.
void load_memory(std::uint32_t id);
/// Changes when the variables of a library that has no hooks do.
std::uint64_t digest_of_libraries();
std::size_t size_of_memory_states();

} // namespace unravel::runtime
