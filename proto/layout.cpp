#include "proto/layout.hpp"

#include <algorithm>
#include <cctype>
#include <fmt/format.h>

namespace unravel::trace {
namespace {

class PathWalk {
public:
    PathWalk(Layouts layouts, Root root, std::uint64_t offset, std::uint64_t size)
        : types_(layouts.types), strings_(layouts.strings), size_(size), style_(root.style),
          first_index_(root.first_index), part_{.name = std::move(root.name),
                                                .type = root.type,
                                                .offset = offset,
                                                .declared = root.type,
                                                .content = root.type,
                                                .is_internal = root.style == Style::Machinery ||
                                                               root.style == Style::Bookkeeping} {}

    const Part& part() const { return part_; }

    /// Returns whether it went one level down.
    bool descend() {
        const Type& type = types_[part_.type];
        return (type.shape == Shape::Array && enter_array(type)) || (type.shape == Shape::Record && enter_record(type));
    }

    Part finish(bool names_remainder) {
        if (names_remainder && !part_.is_internal)
            add_remainder();
        if (style_ == Style::Pointee)
            part_.name.insert(0, "*");
        return std::move(part_);
    }

private:
    void append(const std::string& text) {
        part_.name = (part_.name.starts_with('*') ? "(" + part_.name + ")" : part_.name) + text;
        style_ = Style::Variable;
        first_index_ = 0;
    }
    void add_field(const std::string& name) { append((style_ == Style::Pointee ? "->" : ".") + name); }
    void add_indices(std::uint64_t first, std::uint64_t last) {
        const char* mark = style_ == Style::Slots ? "#" : "";
        append(first == last ? fmt::format("[{}{}]", mark, first_index_ + first)
                             : fmt::format("[{}{}..{}]", mark, first_index_ + first, first_index_ + last));
    }
    void reach_value(TypeId type) {
        part_.content = type;
        part_.is_wrapped = part_.is_internal = false;
        part_.aspect = 0;
    }

    bool enter_array(const Type& array) {
        const std::uint64_t stride = types_[array.element].size;
        if (stride == 0 || size_ > stride - part_.offset % stride)
            return false;
        if (!part_.is_internal) {
            add_indices(part_.offset / stride, part_.offset / stride);
            reach_value(part_.declared = array.element);
        }
        part_.type = array.element;
        part_.offset %= stride;
        return true;
    }

    const Member* member_holding(const Type& record) const {
        const Member* best = nullptr;
        for (const Member& member : record.members) {
            const std::uint64_t member_size = types_[member.type].size;
            const std::uint64_t start = member.bit_offset / 8;
            if (member.bit_size != 0 || part_.offset < start ||
                (part_.offset - start + size_ > member_size && !is_flexible({types_, strings_}, record, member)))
                continue;
            // A later member may lie in a base class's padding. In a union, the one of the right size is the likeliest.
            if (best == nullptr || member.bit_offset > best->bit_offset ||
                (member.bit_offset == best->bit_offset && member_size == size_ && types_[best->type].size != size_))
                best = &member;
        }
        return best;
    }

    bool enter_record(const Type& record) {
        const Member* member = member_holding(record);
        if (member == nullptr)
            return false;
        const std::string& name = strings_[member->name];
        // The first release gave members no roles, and types no names.
        const bool is_old_wrapper =
            record.name == 0 && is_reserved_name(name) && types_[member->type].size == record.size;
        switch (is_old_wrapper ? Role::Wrapper : member->role) {
        case Role::Field:
            if (!name.empty()) {
                add_field(name);
                reach_value(part_.declared = member->type);
            }
            break;
        case Role::Element:
            if (!part_.is_wrapped && !part_.is_internal) {
                append(fmt::format("[{}]", name));
                reach_value(part_.declared = member->type);
            }
            break;
        case Role::Value:
            reach_value(member->type);
            break;
        case Role::Internal:
            part_.is_internal = true;
            part_.aspect = member->name;
            [[fallthrough]];
        case Role::Wrapper:
            part_.is_wrapped = true;
            break;
        }
        part_.type = member->type;
        part_.offset -= member->bit_offset / 8;
        return true;
    }

    /// Names bytes that are no single part of the type.
    void add_remainder() {
        const Type& type = types_[part_.type];
        const bool is_whole = part_.offset == 0 && size_ >= type.size;
        std::vector<std::string> touched;
        bool only_bit_fields = true;
        bool only_hidden = !type.members.empty();
        for (const Member& member : type.members) {
            const std::uint64_t bits = member.bit_size != 0 ? member.bit_size : 8 * types_[member.type].size;
            if (member.bit_offset >= 8 * (part_.offset + size_) || member.bit_offset + bits <= 8 * part_.offset)
                continue;
            only_hidden = only_hidden && member.role != Role::Field;
            only_bit_fields = only_bit_fields && member.bit_size != 0;
            if (member.role == Role::Field && member.name != 0)
                touched.push_back(strings_[member.name]);
        }
        const std::uint64_t stride = types_[type.element].size;
        if (touched.size() == 1 && only_bit_fields)
            add_field(touched.front());
        else if (is_whole && (touched.empty() || !only_bit_fields) && (stride == 0 || style_ == Style::Variable))
            return;
        else if (touched.size() > 1 && (only_bit_fields || touched.size() <= 4))
            add_field(fmt::format("{{{}}}", fmt::join(touched, ",")));
        else if (touched.size() > 1)
            add_field(fmt::format("{{{}..{}}}", touched.front(), touched.back()));
        else if (stride != 0)
            add_indices(part_.offset / stride, (part_.offset + size_ - 1) / stride);
        else if (only_hidden || part_.is_wrapped)
            part_.is_internal = true;
        else if (part_.offset != 0)
            part_.name += fmt::format("+{}", part_.offset);
    }

    const std::vector<Type>& types_;
    const std::vector<std::string>& strings_;
    std::uint64_t size_;
    /// These two are the root's until something has been added to its name.
    Style style_;
    std::uint64_t first_index_;
    Part part_;
};

} // namespace

Part find_part(Layouts layouts, Root root, std::uint64_t offset, std::uint64_t size) {
    PathWalk walk(layouts, std::move(root), offset, size);
    while (walk.descend()) {
    }
    return walk.finish(true);
}

Part find_target(Layouts layouts, Root root, std::uint64_t offset, std::uint64_t size) {
    PathWalk walk(layouts, std::move(root), offset, std::max<std::uint64_t>(size, 1));
    const auto has_arrived = [&] {
        const Type& type = layouts.types[walk.part().type];
        return walk.part().offset == 0 && type.shape != Shape::Array && (size == 0 || type.size <= size);
    };
    while (!has_arrived() && walk.descend()) {
    }
    return walk.finish(false);
}

std::string integer_text(Layouts layouts, const Type& type, std::uint64_t value, std::uint64_t bits) {
    const std::uint64_t spare = 64 - std::clamp<std::uint64_t>(bits, 1, 64);
    value = value << spare >> spare;
    for (const Enumerator& enumerator : type.enumerators)
        if (enumerator.value << spare >> spare == value && (bits == 8 * type.size || enumerator.value == value))
            return layouts.strings[enumerator.name];
    if (type.notation == Notation::Boolean && value <= 1)
        return value != 0 ? "true" : "false";
    if (type.notation == Notation::Character && value <= UINT8_MAX)
        return fmt::format("'{}'", escaped(std::string(1, static_cast<char>(value)), '\''));
    return type.shape == Shape::Unsigned ? std::to_string(value)
                                         : std::to_string(static_cast<std::int64_t>(value << spare) >> spare);
}

std::string escaped(std::string_view bytes, char quote) {
    constexpr std::string_view special("\n\t\r\0\\", 5);
    std::string text;
    for (const char byte : bytes) {
        if (const std::size_t which = special.find(byte); which != std::string_view::npos || byte == quote)
            text += {'\\', byte == quote ? quote : "ntr0\\"[which]};
        else if (std::isprint(static_cast<unsigned char>(byte)) != 0)
            text += byte;
        else
            text += fmt::format("\\x{:02x}", static_cast<unsigned char>(byte));
    }
    return text;
}

bool is_flexible(Layouts layouts, const Type& record, const Member& member) {
    const Type& type = layouts.types[member.type];
    return &member == &record.members.back() && member.bit_offset != 0 && type.shape == Shape::Array &&
           type.size <= layouts.types[type.element].size;
}

bool is_reserved_name(std::string_view name) {
    return name.size() > 1 && name[0] == '_' &&
           (name[1] == '_' || std::isupper(static_cast<unsigned char>(name[1])) != 0);
}

} // namespace unravel::trace
