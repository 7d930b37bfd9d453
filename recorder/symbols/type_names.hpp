#pragma once

#include "recorder/symbols/debug_file.hpp"

#include <unordered_map>

namespace unravel::recorder {

/// From a type to its name in the source, and from a name to its definition, in one file's debug information.
class TypeNames {
public:
    explicit TypeNames(const DebugFile& file) : file_(file) {}

    /// "std::vector<Room>", "const char *". Empty for a class with no name.
    std::string spelling(std::optional<Dwarf_Die> type);
    /// A class whose key function is in another file is only declared here. Any other type is its own definition.
    Dwarf_Die definition(Dwarf_Die type);
    std::optional<Dwarf_Die> record_named(const std::string& spelled);
    /// size_t says more than the type that it stands for. A container's value_type says less.
    bool is_telling_typedef(Dwarf_Die type);

private:
    std::optional<Dwarf_Die> parent(Dwarf_Die entry);
    std::string qualified(Dwarf_Die entry);
    std::string coroutine_of(Dwarf_Die frame);
    void add_definitions(Dwarf_Die scope);

    const DebugFile& file_;
    /// libdw has no way up, so a parent is found by going down from the unit.
    std::unordered_map<const void*, std::vector<Dwarf_Die>> children_;
    /// By name, without scope and template arguments.
    std::optional<std::unordered_multimap<std::string_view, Dwarf_Die>> definitions_;
};

/// The class of a lambda.
bool is_closure(Dwarf_Die type);
bool is_coroutine_frame(Dwarf_Die type);

/// Without the inline namespaces and default arguments of the C++ library.
std::string tidy_type_name(std::string name);
/// "Map" for "store::Map<int, store::Key>".
std::string_view bare_type_name(std::string_view name);

} // namespace unravel::recorder
