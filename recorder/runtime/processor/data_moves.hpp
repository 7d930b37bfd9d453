// What a function's machine code does with addresses, in terms that hold for any processor. Like the decoder, this runs
// in the launcher. Registers have the numbers that DWARF gives them.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace unravel::runtime::processor {

struct Convention {
    int registers; ///< How many general ones there are.
    int frame_pointer;
    int stack_pointer;
    std::array<int, 2> arguments; ///< The first two.
    /// From the frame pointer up to DWARF's canonical frame address.
    std::int64_t frame_header_size;
};
extern const Convention convention;

/// Where the executable's thread-local variables start.
std::uint64_t thread_locals_at(std::uint64_t thread_pointer, std::uint64_t size, std::uint64_t alignment);

/// A register, or a word of the stack frame at an offset from one.
struct Place {
    int base = 0;
    std::optional<std::int64_t> offset;
    auto operator<=>(const Place&) const = default;
};

/// One instruction.
struct DataMove {
    enum class Flow : std::uint8_t { Next, Call, Branch, Jump, Stop };
    struct Term {
        Place source;
        std::int64_t factor = 0; ///< 0 if there is no such term.
    };

    std::uint64_t address = 0;
    std::uint64_t end = 0;
    Flow flow = Flow::Next;
    std::uint64_t destination = 0; ///< 0 if it is computed.
    std::uint64_t link_slot = 0;   ///< Where a call or jump to another file finds its destination.

    /// It sets this to the sum of the terms and the constant.
    std::optional<Place> target;
    std::array<Term, 2> terms;
    std::int64_t constant = 0;

    std::uint32_t spoiled_registers = 0; ///< A bit for each that it changes in another way.
    std::optional<Place> spoiled_memory;
    std::int64_t spoiled_size = 0;
};

/// Stops at bytes that are no instruction.
std::vector<DataMove> find_data_moves(std::string_view code, std::uint64_t address);

} // namespace unravel::runtime::processor
