// Where DWARF says that a variable is, for the forms that compilers use for pointers and for locals in memory.
#pragma once

#include "recorder/runtime/processor/data_moves.hpp"
#include "recorder/symbols/debug_file.hpp"

namespace unravel::recorder {

/// While the function is between `from` and `until`, the variable's bytes from `part` on are in `place`.
struct Location {
    std::uint64_t from = 0;
    std::uint64_t until = 0;
    runtime::processor::Place place;
    std::int64_t addend = 0;  ///< The value is that much more than what the place holds.
    bool is_at_entry = false; ///< It is what the place held when the function was entered.
    bool is_piece = false;    ///< The variable has been split up.
    std::uint64_t part = 0;
};

std::vector<Location> locations_of(Dwarf_Die function, Dwarf_Die variable);

struct FixedLocation {
    std::uint64_t address = 0;
    bool is_thread_local = false; ///< Then the address is an offset.
};

std::optional<FixedLocation> fixed_location_of(Dwarf_Die variable);

} // namespace unravel::recorder
