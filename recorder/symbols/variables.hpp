#pragma once

#include "recorder/symbols/code_index.hpp"
#include "recorder/symbols/type_catalog.hpp"

namespace unravel::recorder {

struct Variable {
    std::string name;
    std::uint64_t address = 0;
    std::uint64_t size = 0;
    trace::TypeId type = 0; ///< In the catalog.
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
    VariableIndex(DebugFile& file, CodeIndex& code, TypeNames& names, TypeCatalog& types)
        : file_(file), code_(code), names_(names), types_(types) {}

    std::optional<Variable> static_at(std::uint64_t address);
    /// By its offset among the file's thread-local variables, which is also the result's address.
    std::optional<Variable> thread_local_at(std::uint64_t offset);
    /// `address` is a real one here, and so is the result's.
    std::optional<Variable> local_at(const Activation& activation, std::uint64_t address);

private:
    struct Declared {
        Dwarf_Die entry;
        std::uint64_t address; ///< For a local, the offset from its base.
        std::uint64_t size;
        bool is_in_function = false;
    };
    struct Local {
        Declared declared;
        int base; ///< A register.
        Dwarf_Die scope;
    };

    void add_statics(Dwarf_Die scope, bool is_in_function);
    void add_locals(Dwarf_Die function, Dwarf_Die scope, std::vector<Local>& locals);
    std::uint64_t size_of_variable(Dwarf_Die entry);
    std::optional<Variable> find(const std::vector<Declared>& variables, std::uint64_t address);
    Variable describe(const Declared& declared, std::uint64_t address);

    DebugFile& file_;
    CodeIndex& code_;
    TypeNames& names_;
    TypeCatalog& types_;
    bool has_read_statics_ = false;
    std::vector<Declared> statics_;                              ///< By address.
    std::vector<Declared> thread_locals_;                        ///< By offset.
    std::unordered_map<const void*, std::vector<Local>> locals_; ///< By function.
};

} // namespace unravel::recorder
