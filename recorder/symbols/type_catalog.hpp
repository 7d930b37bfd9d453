#pragma once

#include "proto/layout.hpp"
#include "recorder/symbols/library_types.hpp"
#include "recorder/symbols/type_names.hpp"

namespace unravel::recorder {

/// The layouts of a program's types, converted from DWARF once for all its runs. A trace gets copies of those that it
/// needs, so an id here is not an id there. Parts come before wholes, and type 0 stands for void and for the unknown.
class TypeCatalog {
public:
    using TypeId = trace::TypeId;

    TypeId add(TypeNames& file, std::optional<Dwarf_Die> type);
    TypeId array_of(TypeId element, std::uint64_t count);
    /// For bytes of which nothing more is known.
    TypeId byte();
    TypeId character();
    TypeId void_pointer();

    /// Adding a type invalidates the reference.
    const trace::Type& operator[](TypeId id) const { return types_[id]; }
    trace::Layouts layouts() const { return {types_, strings_}; }
    const std::string& string(trace::StringId id) const { return strings_[id]; }
    const std::string& name(TypeId id) const { return strings_[types_[id].name]; }

    Family family(TypeId id) const { return facts_[id].family; }
    /// What a pointer points at, or a container's first template argument.
    TypeId target(TypeId id);

    /// Each file describes a class anew, and its pointers may be to classes that it only declares.
    bool is_same(TypeId first, TypeId second) const;
    bool is_record(TypeId id) const { return types_[id].shape == trace::Shape::Record; }
    bool is_scalar(TypeId id) const;
    bool is_byte(TypeId id) const { return is_scalar(id) && types_[id].size == 1; }
    /// A class that the library has for its own use.
    bool is_library_detail(TypeId id) const { return facts_[id].is_library_detail; }

private:
    struct Facts {
        Family family = Family::None;
        bool is_library_detail = false;
        TypeNames* file = nullptr;
        /// Converted only on demand, or one pointer would bring in the whole program's types.
        std::optional<Dwarf_Die> target;
    };

    TypeId convert(TypeNames& file, Dwarf_Die type);
    TypeId convert_typedef(TypeNames& file, Dwarf_Die type);
    TypeId convert_enumeration(TypeNames& file, Dwarf_Die type);
    TypeId convert_record(TypeNames& file, Dwarf_Die type);
    TypeId intern(trace::Type type, Facts facts);
    trace::StringId intern(const std::string& text);

    std::vector<trace::Type> types_{trace::Type{}};
    std::vector<Facts> facts_{Facts{}};
    std::vector<std::size_t> depths_{0};
    std::vector<std::string> strings_{""};
    std::unordered_map<std::string, trace::StringId> string_ids_{{"", 0}};
    std::map<trace::Type, TypeId> type_ids_;
    std::unordered_map<const void*, TypeId> converted_;
    std::map<std::pair<TypeId, std::uint64_t>, TypeId> arrays_;
};

} // namespace unravel::recorder
