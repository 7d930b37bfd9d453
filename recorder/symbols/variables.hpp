#pragma once

#include "recorder/symbols/code_index.hpp"

namespace unravel::recorder {

struct Variable {
    std::string name;
    std::uint64_t address = 0;
    std::uint64_t size = 0;
    std::optional<Dwarf_Die> type;
};

/// A running function, as the runtime saw it.
struct Activation {
    std::uint64_t pc = 0;
    std::uint64_t frame_pointer = 0;
    std::uint64_t stack_pointer = 0;
};

/// From a data address to the variable that holds it.
class VariableIndex {
public:
    VariableIndex(DebugFile& file, CodeIndex& code) : file_(file), code_(code) {}

    std::optional<Variable> static_at(std::uint64_t address);

    /// `address` is a real one here, and so is the result's.
    std::optional<Variable> local_at(const Activation& activation, std::uint64_t address);

    /// What an allocation at `pc` makes, if its line declares a pointer to something: `struct node* n = malloc(...)`.
    std::optional<Dwarf_Die> allocated_type(std::uint64_t pc);

private:
    DebugFile& file_;
    CodeIndex& code_;
    std::optional<std::vector<Variable>> statics_; ///< By address.
};

} // namespace unravel::recorder
