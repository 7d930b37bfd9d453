#include "recorder/symbols/type_catalog.hpp"

#include "proto/limits.hpp"
#include "recorder/symbols/code_index.hpp"

#include <filesystem>
#include <fmt/format.h>

namespace unravel::recorder {
namespace {

using trace::Notation;
using trace::Role;
using trace::Shape;
using trace::TypeId;

Shape shape_of_encoding(Dwarf_Word encoding) {
    switch (encoding) {
    case DW_ATE_signed:
    case DW_ATE_signed_char:
        return Shape::Signed;
    case DW_ATE_unsigned:
    case DW_ATE_unsigned_char:
    case DW_ATE_boolean:
    case DW_ATE_UTF:
        return Shape::Unsigned;
    case DW_ATE_float:
        return Shape::Float;
    default:
        return Shape::Opaque;
    }
}

std::uint64_t bit_offset_of(Dwarf_Die member, std::uint32_t bit_size) {
    if (const auto direct = number_of(member, DW_AT_data_bit_offset))
        return *direct;
    const std::uint64_t start = 8 * number_of(member, DW_AT_data_member_location).value_or(0);
    // The older form counts from the most significant bit of the storage unit.
    if (const auto from_top = number_of(member, DW_AT_bit_offset))
        return start + 8 * number_of(member, DW_AT_byte_size).value_or(0) - *from_top - bit_size;
    return start;
}

bool has_fixed_place(Dwarf_Die member) {
    const int tag = dwarf_tag(&member);
    if (tag == DW_TAG_inheritance)
        return number_of(member, DW_AT_data_member_location).has_value();
    return tag == DW_TAG_member && dwarf_hasattr(&member, DW_AT_declaration) == 0;
}

bool is_from_library(Dwarf_Die type) {
    const char* file = dwarf_decl_file(&type);
    return file != nullptr && is_library_file(std::filesystem::path(file).lexically_normal().native());
}

MemberRole role_of(Dwarf_Die record, const std::string& name, bool fills_record) {
    if (is_coroutine_frame(record))
        return coroutine_role(name);
    if (name.starts_with("_vptr"))
        return {Role::Internal, "vptr"};
    // Finding a class's file means reading a table of lines, so that is left until a name suggests the library.
    if (!trace::is_reserved_name(name) && name != "c")
        return {Role::Field, name};
    // gcc puts two underscores before the name of a capture.
    if (name.starts_with("__") && is_closure(record))
        return {Role::Field, name.substr(2)};
    return is_from_library(record) ? library_role(name_of(record), name, fills_record) : MemberRole{Role::Field, name};
}

} // namespace

TypeId TypeCatalog::add(TypeNames& file, std::optional<Dwarf_Die> type) {
    if (!type)
        return 0;
    // The 0 stands in while it is converted, in case bad debug information has a type contain itself.
    if (const auto [entry, added] = converted_.try_emplace(type->addr, 0); !added)
        return entry->second;
    const TypeId id = convert(file, *type);
    return converted_[type->addr] = id;
}

TypeId TypeCatalog::array_of(TypeId element, std::uint64_t count) {
    const auto [entry, added] = arrays_.try_emplace({element, count});
    if (added) {
        std::string text = name(element);
        const std::size_t inner =
            types_[element].shape == Shape::Array ? text.find('[', text.rfind('>') + 1) : text.size();
        text.insert(std::min(inner, text.size()), count != 0 ? fmt::format("[{}]", count) : "[]");
        entry->second = intern({Shape::Array, types_[element].size * count, element, {}, intern(text)}, {});
    }
    return entry->second;
}

TypeId TypeCatalog::byte() {
    return intern({.shape = Shape::Unsigned, .size = 1}, {});
}

TypeId TypeCatalog::character() {
    return intern({.shape = Shape::Signed, .size = 1, .name = intern("char"), .notation = Notation::Character}, {});
}

TypeId TypeCatalog::void_pointer() {
    return intern({.shape = Shape::Pointer, .size = sizeof(void*), .name = intern("void *")}, {});
}

TypeId TypeCatalog::target(TypeId id) {
    const Facts facts = facts_[id];
    return facts.file != nullptr ? add(*facts.file, facts.target) : 0;
}

bool TypeCatalog::is_scalar(TypeId id) const {
    const Shape shape = types_[id].shape;
    return shape != Shape::Opaque && shape != Shape::Array && shape != Shape::Record && types_[id].size != 0;
}

bool TypeCatalog::is_same(TypeId first, TypeId second) const {
    const trace::Type& a = types_[first];
    const trace::Type& b = types_[second];
    if (first == second || a.shape != b.shape || a.size != b.size)
        return first == second;
    if (a.shape == Shape::Array)
        return is_same(a.element, b.element);
    return is_scalar(first) || (a.name == b.name && a.members.size() == b.members.size());
}

TypeId TypeCatalog::convert(TypeNames& file, Dwarf_Die type) {
    switch (dwarf_tag(&type)) {
    case DW_TAG_const_type:
    case DW_TAG_volatile_type:
    case DW_TAG_restrict_type:
    case DW_TAG_atomic_type:
        return add(file, type_of(type));
    case DW_TAG_typedef:
        return convert_typedef(file, type);
    case DW_TAG_base_type: {
        const Dwarf_Word encoding = number_of(type, DW_AT_encoding).value_or(0);
        const std::string text = name_of(type);
        // The signed and unsigned kinds of char hold numbers more often than text.
        const Notation notation = encoding == DW_ATE_boolean ? Notation::Boolean
                                  : text == "char"           ? Notation::Character
                                                             : Notation::Number;
        return intern({shape_of_encoding(encoding), size_of(type), 0, {}, intern(text), notation}, {});
    }
    case DW_TAG_enumeration_type:
        return convert_enumeration(file, type);
    case DW_TAG_pointer_type:
    case DW_TAG_reference_type:
    case DW_TAG_rvalue_reference_type: {
        const auto target = type_of(type);
        return intern({.shape = Shape::Pointer,
                       .size = sizeof(void*),
                       .name = intern(file.spelling(type)),
                       .target_size = target ? size_of(*target) : 0},
                      {.file = &file, .target = target});
    }
    case DW_TAG_array_type: {
        const std::vector<std::uint64_t> counts = counts_of(type);
        TypeId id = add(file, type_of(type));
        for (auto count = counts.rbegin(); count != counts.rend(); ++count)
            id = array_of(id, *count);
        return id;
    }
    default:
        if (!recorder::is_record(type))
            return intern({Shape::Opaque, size_of(type)}, {});
        if (const Dwarf_Die defined = file.definition(type); defined.addr != type.addr)
            return add(file, defined);
        return convert_record(file, type);
    }
}

TypeId TypeCatalog::convert_typedef(TypeNames& file, Dwarf_Die type) {
    const TypeId plain = add(file, type_of(type));
    // A class keeps its own name, by which it is recognised wherever it is used.
    if (plain == 0 || (!is_scalar(plain) && types_[plain].name != 0) || !file.is_telling_typedef(type))
        return plain;
    trace::Type renamed = types_[plain];
    renamed.name = intern(file.spelling(type));
    return intern(std::move(renamed), facts_[plain]);
}

TypeId TypeCatalog::convert_enumeration(TypeNames& file, Dwarf_Die type) {
    const TypeId underlying = add(file, type_of(type));
    trace::Type enumeration{.shape = underlying != 0 ? types_[underlying].shape : Shape::Signed,
                            .size = size_of(type),
                            .name = intern(file.spelling(type))};
    const std::uint64_t mask = enumeration.size < 8 ? (std::uint64_t{1} << 8 * enumeration.size) - 1 : UINT64_MAX;
    for_each_child(type, [&](Dwarf_Die child) {
        if (const auto value = number_of(child, DW_AT_const_value))
            enumeration.enumerators.push_back({intern(name_of(child)), *value & mask});
    });
    return intern(std::move(enumeration), {});
}

TypeId TypeCatalog::convert_record(TypeNames& file, Dwarf_Die type) {
    const std::string text = file.spelling(type);
    if (const auto argument = is_buffer_for_argument(text) ? first_template_argument(type) : std::nullopt)
        return add(file, argument);
    trace::Type record{.shape = Shape::Record, .size = size_of(type), .name = intern(text)};
    Facts facts{family_of(text), is_library_type_name(text) && is_from_library(type), &file};
    if (facts.family != Family::None)
        facts.target = first_template_argument(type);
    for_each_child(type, [&](Dwarf_Die member) {
        if (!has_fixed_place(member))
            return;
        const auto bit_size = static_cast<std::uint32_t>(number_of(member, DW_AT_bit_size).value_or(0));
        const TypeId member_type = add(file, type_of(member));
        const std::uint64_t size = types_[member_type].size;
        // An empty class overlaps the first real member.
        if (is_record(member_type) && types_[member_type].members.empty() && size <= 1)
            return;
        const MemberRole role = role_of(type, name_of(member), size == record.size);
        record.members.push_back(
            {intern(role.name), member_type, bit_offset_of(member, bit_size), bit_size, role.role});
        if (dwarf_tag(&member) == DW_TAG_inheritance && facts.family == Family::None &&
            family(member_type) != Family::None)
            facts = facts_[member_type];
    });
    return intern(std::move(record), facts);
}

TypeId TypeCatalog::intern(trace::Type type, Facts facts) {
    std::size_t depth = depths_[type.element];
    for (const trace::Member& member : type.members)
        depth = std::max(depth, depths_[member.type]);
    // A reader would refuse a deeper one.
    if (depth >= trace::max_type_nesting)
        return intern({Shape::Opaque, type.size}, {});
    const auto [entry, added] = type_ids_.try_emplace(type, static_cast<TypeId>(types_.size()));
    if (added) {
        types_.push_back(std::move(type));
        facts_.push_back(facts);
        depths_.push_back(depth + 1);
    }
    return entry->second;
}

trace::StringId TypeCatalog::intern(const std::string& text) {
    const auto [entry, added] = string_ids_.try_emplace(text, strings_.size());
    if (added)
        strings_.push_back(text);
    return entry->second;
}

} // namespace unravel::recorder
