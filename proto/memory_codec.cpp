#include "proto/memory_codec.hpp"

namespace unravel::trace {

static_assert(static_cast<int>(Shape::Record) == ::unravel::Type::Shape_MAX);
static_assert(static_cast<int>(Notation::Character) == ::unravel::Type::Notation_MAX);
static_assert(static_cast<int>(Role::Element) == ::unravel::Type::Role_MAX);
static_assert(static_cast<int>(Style::Bookkeeping) == ::unravel::Region::Style_MAX);
static_assert(static_cast<int>(Storage::Stream) == ::unravel::Object::Storage_MAX);

void encode(const Type& type, ::unravel::Type& out) {
    out.set_shape(static_cast<::unravel::Type::Shape>(type.shape));
    out.set_size(type.size);
    out.set_element(type.element);
    out.set_name(type.name);
    out.set_notation(static_cast<::unravel::Type::Notation>(type.notation));
    out.set_target_size(type.target_size);
    for (const Member& member : type.members) {
        ::unravel::Type::Member& added = *out.add_members();
        added.set_name(member.name);
        added.set_type(member.type);
        added.set_bit_offset(member.bit_offset);
        added.set_bit_size(member.bit_size);
        added.set_role(static_cast<::unravel::Type::Role>(member.role));
    }
    for (const Enumerator& enumerator : type.enumerators) {
        ::unravel::Type::Enumerator& added = *out.add_enumerators();
        added.set_name(enumerator.name);
        added.set_value(enumerator.value);
    }
}

std::optional<Type> decode(const ::unravel::Type& in) {
    if (!::unravel::Type::Shape_IsValid(in.shape()) || !::unravel::Type::Notation_IsValid(in.notation()))
        return std::nullopt;
    Type type{.shape = static_cast<Shape>(in.shape()),
              .size = in.size(),
              .element = in.element(),
              .name = in.name(),
              .notation = static_cast<Notation>(in.notation()),
              .target_size = in.target_size()};
    for (const ::unravel::Type::Member& member : in.members()) {
        if (!::unravel::Type::Role_IsValid(member.role()))
            return std::nullopt;
        type.members.push_back(
            {member.name(), member.type(), member.bit_offset(), member.bit_size(), static_cast<Role>(member.role())});
    }
    for (const ::unravel::Type::Enumerator& enumerator : in.enumerators())
        type.enumerators.push_back({enumerator.name(), enumerator.value()});
    return type;
}

void encode(const Object& object, ::unravel::Object& out) {
    out.set_storage(static_cast<::unravel::Object::Storage>(object.storage));
    out.set_name(object.name);
    out.set_address(object.address);
    out.set_size(object.size);
    out.set_type(object.type);
    out.set_thread(object.thread);
    out.set_origin(object.origin);
    out.set_returned(object.returned);
}

std::optional<Object> decode(const ::unravel::Object& in) {
    if (!::unravel::Object::Storage_IsValid(in.storage()))
        return std::nullopt;
    return Object{static_cast<Storage>(in.storage()),
                  in.name(),
                  in.address(),
                  in.size(),
                  in.type(),
                  in.thread(),
                  in.origin(),
                  in.returned()};
}

void encode(const Region& region, ::unravel::Region& out) {
    out.set_object(region.object);
    out.set_address(region.address);
    out.set_size(region.size);
    out.set_type(region.type);
    out.set_style(static_cast<::unravel::Region::Style>(region.style));
    out.set_name(region.name);
    out.set_name_without_keys(region.name_without_keys);
    out.set_label(region.label);
    out.set_first_index(region.first_index);
    out.set_rows_to_outer(region.rows_to_outer);
}

std::optional<Region> decode(const ::unravel::Region& in) {
    if (!::unravel::Region::Style_IsValid(in.style()))
        return std::nullopt;
    return Region{in.object(), in.address(),           in.size(),  in.type(),        static_cast<Style>(in.style()),
                  in.name(),   in.name_without_keys(), in.label(), in.first_index(), in.rows_to_outer()};
}

void encode(const Pointee& pointee, ::unravel::Pointee& out) {
    out.set_value(pointee.value);
    out.set_from(pointee.from);
    out.set_until(pointee.until);
    out.set_freed(pointee.freed);
    out.set_object(pointee.object);
    out.set_literal(pointee.literal);
}

std::optional<Pointee> decode(const ::unravel::Pointee& in) {
    return Pointee{in.value(), in.from(), in.until(), in.freed(), in.object(), in.literal()};
}

} // namespace unravel::trace
