// Changes to the machine code of a module that 'unravel cc' did not compile. The launcher plans them, and the runtime
// makes them in memory when the module is loaded. See runtime/processor/patch_planner.hpp.
#pragma once

#include <array>
#include <cstdint>

namespace unravel::protocol {

/// Takes the place of the first bytes of some instructions.
struct Jump {
    std::uint64_t from = 0; ///< As the module's file has it.
    std::uint64_t to = 0;   ///< An offset in the trampolines, or for a short jump another address in the module.
    bool is_short = false;
    std::array<std::uint8_t, 5> replaced{}; ///< What the file has there, which the runtime checks.

    std::size_t size() const { return is_short ? 2 : replaced.size(); }
};

/// Only the pages in use take memory.
struct ModulePatch {
    std::uint32_t module = 0; ///< Past the last one if none needs a patch.
    std::uint32_t jump_count = 0;
    std::uint32_t link_count = 0;
    std::uint32_t trampolines_size = 0;
    std::array<Jump, 8192> jumps;
    /// The offsets in the trampolines of distances to the module, which are as if they began at its address 0.
    std::array<std::uint32_t, 32768> links;
    std::array<std::uint8_t, std::size_t{512} << 10> trampolines;
};

/// What a function of another allocator does, so that the runtime's heap can do it instead.
struct AllocatorCall {
    enum class Action : std::uint8_t {
        Allocate,
        Reallocate,
        ReallocateOrFree, ///< It frees the block even if it fails.
        Resize,           ///< In place. Returns the size that the block then has.
        Expand,           ///< In place. Returns the block, or null.
        Free,
        SizeOfBlock,
        SizeForRequest,
        Owns,
    };
    /// What each argument is.
    enum class Argument : std::uint8_t { Other, Block, Size, Count, Alignment, Offset, JemallocFlags, Result, Heap };

    Action action = Action::Allocate;
    bool zeroes = false;
    std::array<Argument, 5> arguments{};
};

} // namespace unravel::protocol
