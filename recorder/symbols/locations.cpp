#include "recorder/symbols/locations.hpp"

#include <span>

namespace unravel::recorder {
namespace {

using Expression = std::span<const Dwarf_Op>;
using runtime::processor::convention;
using runtime::processor::Place;

Expression single_expression(Dwarf_Die entry, unsigned name, Dwarf_Attribute& attribute) {
    Dwarf_Op* operations = nullptr;
    std::size_t count = 0;
    if (dwarf_attr(&entry, name, &attribute) == nullptr || dwarf_getlocation(&attribute, &operations, &count) != 0)
        return {};
    return {operations, count};
}

std::optional<int> register_in(const Dwarf_Op& operation, unsigned first_atom) {
    const unsigned number = operation.atom - first_atom;
    return number < static_cast<unsigned>(convention.registers) ? std::optional<int>(number) : std::nullopt;
}

/// The address that the operation pushes, as a register and an offset.
std::optional<Place> address_in(const Dwarf_Op& operation, Dwarf_Die function) {
    const auto offset = static_cast<std::int64_t>(operation.number);
    if (const auto base = register_in(operation, DW_OP_breg0))
        return Place{*base, offset};
    Dwarf_Attribute attribute;
    const Expression frame_base =
        operation.atom == DW_OP_fbreg ? single_expression(function, DW_AT_frame_base, attribute) : Expression();
    if (frame_base.size() != 1)
        return std::nullopt;
    if (frame_base[0].atom == DW_OP_call_frame_cfa)
        return Place{convention.frame_pointer, offset + convention.frame_header_size};
    const auto base = register_in(frame_base[0], DW_OP_reg0);
    return base ? std::optional(Place{*base, offset}) : std::nullopt;
}

std::optional<Location> understand(Expression expression, Dwarf_Die function, Dwarf_Attribute& attribute) {
    if (expression.empty())
        return std::nullopt;
    const Dwarf_Op& first = expression.front();
    const std::optional<Place> address = address_in(first, function);
    if (expression.size() == 1) {
        const auto number = register_in(first, DW_OP_reg0);
        return number || address ? std::optional(Location{.place = address.value_or(Place{number.value_or(0)})})
                                 : std::nullopt;
    }
    if (expression.back().atom != DW_OP_stack_value)
        return std::nullopt;
    Expression middle = expression.subspan(1, expression.size() - 2);
    Location location;
    Dwarf_Attribute inner;
    Dwarf_Op* entry_place = nullptr;
    std::size_t count = 0;
    if (address && !middle.empty() && middle.front().atom == DW_OP_deref) {
        location.place = *address;
        middle = middle.subspan(1);
    } else if (address) {
        location = {.place = {address->base}, .addend = address->offset.value_or(0)};
    } else if ((first.atom == DW_OP_entry_value || first.atom == DW_OP_GNU_entry_value) &&
               dwarf_getlocation_attr(&attribute, &first, &inner) == 0 &&
               dwarf_getlocation(&inner, &entry_place, &count) == 0 && count == 1) {
        location = {.place = {register_in(*entry_place, DW_OP_reg0).value_or(convention.registers)},
                    .is_at_entry = true};
    } else {
        return std::nullopt;
    }
    if (middle.size() == 1 && middle.front().atom == DW_OP_plus_uconst)
        location.addend += static_cast<std::int64_t>(middle.front().number);
    else if (!middle.empty())
        return std::nullopt;
    return location;
}

} // namespace

std::vector<Location> locations_of(Dwarf_Die function, Dwarf_Die variable) {
    std::vector<Location> locations;
    Dwarf_Attribute attribute;
    if (dwarf_attr(&variable, DW_AT_location, &attribute) == nullptr)
        return locations;
    Dwarf_Addr list_base = 0;
    Dwarf_Addr from = 0;
    Dwarf_Addr until = 0;
    Dwarf_Op* operations = nullptr;
    std::size_t count = 0;
    for (std::ptrdiff_t next = 0;
         (next = dwarf_getlocations(&attribute, next, &list_base, &from, &until, &operations, &count)) > 0;) {
        std::uint64_t part = 0;
        for (Expression left(operations, count); !left.empty();) {
            const auto piece = std::ranges::find(left, DW_OP_piece, &Dwarf_Op::atom);
            if (auto location = understand({left.begin(), piece}, function, attribute)) {
                location->from = from;
                location->until = until;
                location->is_piece = piece != left.end();
                location->part = part;
                locations.push_back(*location);
            }
            if (piece == left.end())
                break;
            part += piece->number;
            left = {piece + 1, left.end()};
        }
    }
    return locations;
}

std::optional<FixedLocation> fixed_location_of(Dwarf_Die variable) {
    Dwarf_Attribute attribute;
    // Only a local has a list of locations, and reading one is slow.
    if (dwarf_attr(&variable, DW_AT_location, &attribute) == nullptr ||
        dwarf_whatform(&attribute) == DW_FORM_sec_offset || dwarf_whatform(&attribute) == DW_FORM_loclistx)
        return std::nullopt;
    const Expression expression = single_expression(variable, DW_AT_location, attribute);
    if (expression.size() == 2 && (expression[0].atom == DW_OP_const8u || expression[0].atom == DW_OP_const4u) &&
        (expression[1].atom == DW_OP_form_tls_address || expression[1].atom == DW_OP_GNU_push_tls_address))
        return FixedLocation{expression[0].number, true};
    if (expression.size() != 1)
        return std::nullopt;
    Dwarf_Attribute indexed;
    Dwarf_Addr address = expression[0].atom == DW_OP_addr ? expression[0].number : 0;
    if (expression[0].atom == DW_OP_addrx && dwarf_getlocation_attr(&attribute, expression.data(), &indexed) == 0)
        dwarf_formaddr(&indexed, &address);
    return address != 0 ? std::optional(FixedLocation{address}) : std::nullopt;
}

} // namespace unravel::recorder
