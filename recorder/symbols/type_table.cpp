#include "recorder/symbols/type_table.hpp"

#include "proto/limits.hpp"

namespace unravel::recorder {
namespace {

using trace::Shape;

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

} // namespace

trace::TypeId TypeTable::add(std::optional<Dwarf_Die> type) {
    if (!type)
        return 0;
    const Dwarf_Die plain = peeled(*type);
    // The 0 stands in while it is converted, in case bad debug information has a type contain itself.
    if (const auto [entry, added] = converted_.try_emplace(plain.addr, 0); !added)
        return entry->second;
    const trace::TypeId id = convert(plain);
    return converted_[plain.addr] = id;
}

trace::TypeId TypeTable::array_of(trace::TypeId element, std::uint64_t count) {
    const auto [entry, added] = arrays_.try_emplace({element, count});
    if (added)
        entry->second = append({Shape::Array, types_[element].size * count, element, {}});
    return entry->second;
}

trace::TypeId TypeTable::convert(Dwarf_Die type) {
    switch (dwarf_tag(&type)) {
    case DW_TAG_base_type:
        return append({shape_of_encoding(number_of(type, DW_AT_encoding).value_or(0)), size_of(type)});
    case DW_TAG_enumeration_type:
        return type_of(type) ? add(type_of(type)) : append({Shape::Signed, size_of(type)});
    case DW_TAG_pointer_type:
    case DW_TAG_reference_type:
    case DW_TAG_rvalue_reference_type:
        return append({Shape::Pointer, sizeof(void*)});
    case DW_TAG_array_type:
        return convert_array(type);
    case DW_TAG_structure_type:
    case DW_TAG_class_type:
    case DW_TAG_union_type:
        return append(convert_record(type));
    default:
        return append({Shape::Opaque, size_of(type)});
    }
}

trace::TypeId TypeTable::convert_array(Dwarf_Die type) {
    std::vector<std::uint64_t> counts;
    for_each_child(type, [&](Dwarf_Die dimension) {
        if (dwarf_tag(&dimension) != DW_TAG_subrange_type)
            return;
        const auto last = number_of(dimension, DW_AT_upper_bound);
        counts.push_back(number_of(dimension, DW_AT_count).value_or(last ? *last + 1 : 0));
    });
    trace::TypeId id = add(type_of(type));
    for (auto count = counts.rbegin(); count != counts.rend(); ++count)
        id = array_of(id, *count);
    return id;
}

trace::Type TypeTable::convert_record(Dwarf_Die type) {
    trace::Type record{Shape::Record, size_of(type)};
    for_each_child(type, [&](Dwarf_Die member) {
        if (!has_fixed_place(member))
            return;
        const auto bit_size = static_cast<std::uint32_t>(number_of(member, DW_AT_bit_size).value_or(0));
        const trace::TypeId member_type = add(type_of(member));
        // An empty base class overlaps the first real member.
        if (types_[member_type].shape != Shape::Record || !types_[member_type].members.empty() ||
            types_[member_type].size > 1)
            record.members.push_back(
                {intern_(name_of(member)), member_type, bit_offset_of(member, bit_size), bit_size});
    });
    return record;
}

trace::TypeId TypeTable::append(trace::Type type) {
    depths_.resize(types_.size());
    std::size_t depth = depths_[type.element];
    for (const trace::Member& member : type.members)
        depth = std::max(depth, depths_[member.type]);
    // A reader would refuse a deeper one.
    const bool is_too_deep = depth >= trace::max_type_nesting;
    depths_.push_back(is_too_deep ? 1 : depth + 1);
    types_.push_back(is_too_deep ? trace::Type{Shape::Opaque, type.size} : std::move(type));
    return static_cast<trace::TypeId>(types_.size() - 1);
}

} // namespace unravel::recorder
