#pragma once

#include "recorder/symbols/code_index.hpp"

#include <array>
#include <map>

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
    std::optional<Variable> find_local(const Activation& activation, std::uint64_t address);
    std::optional<Dwarf_Die> find_allocated_type(std::uint64_t pc);

    DebugFile& file_;
    CodeIndex& code_;
    std::optional<std::vector<Variable>> statics_; ///< By address.
    // A search makes hundreds of runs, which all ask the same questions.
    std::map<std::array<std::uint64_t, 4>, std::optional<Variable>> locals_;
    std::map<std::uint64_t, std::optional<Dwarf_Die>> allocated_types_;
};

} // namespace unravel::recorder
