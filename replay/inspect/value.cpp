#include "replay/inspect/value.hpp"

#include "replay/inspect/text.hpp"

#include <algorithm>
#include <bit>
#include <cctype>
#include <cstring>
#include <fmt/format.h>

namespace unravel::replay {
namespace {

using trace::Shape;
using trace::Type;

constexpr std::size_t word_size = sizeof(std::uint64_t);
constexpr std::size_t most_parts = 6;
constexpr int deepest_nesting = 6;

std::string low_bytes(std::uint64_t value, std::size_t size) {
    return {reinterpret_cast<const char*>(&value), std::min(size, word_size)};
}

template <class T>
T load(std::string_view bytes) {
    T value{};
    std::memcpy(&value, bytes.data(), std::min(bytes.size(), sizeof(T)));
    return value;
}

std::int64_t sign_extended(std::uint64_t value, std::size_t bits) {
    const std::size_t spare = 64 - std::clamp<std::size_t>(bits, 1, 64);
    return static_cast<std::int64_t>(value << spare) >> spare;
}

/// `shape` is Opaque when nothing is known, and then most integers in programs are signed.
Number to_number(Shape shape, std::string_view bytes) {
    if (shape == Shape::Float && bytes.size() == sizeof(float))
        return static_cast<double>(load<float>(bytes));
    if (shape == Shape::Float && bytes.size() == sizeof(double))
        return load<double>(bytes);
    const auto low = load<std::uint64_t>(bytes);
    if (bytes.size() <= word_size) {
        if (shape == Shape::Signed || shape == Shape::Opaque)
            return sign_extended(low, 8 * bytes.size());
        return low;
    }
    if (shape != Shape::Signed && shape != Shape::Unsigned)
        return {};
    const auto high = load<std::int64_t>(bytes.substr(word_size));
    if (high == 0)
        return low;
    return shape == Shape::Signed && high == -1 && static_cast<std::int64_t>(low) < 0
               ? Number(static_cast<std::int64_t>(low))
               : Number();
}

Shape shape_of_bytes(const Type& type, std::uint64_t offset, std::size_t size) {
    return offset == 0 && type.size == size ? type.shape : Shape::Opaque;
}

/// Spells values as they are at one event, which decides what a pointer points at.
class ValueWriter {
public:
    ValueWriter(const Trace& trace, EventIndex index) : trace_(trace), index_(index) {}

    std::string render(trace::TypeId id, std::uint64_t offset, std::string_view bytes, int depth) const {
        const Type& type = trace_.types[id];
        const Type& element = trace_.types[type.element];
        if (type.shape == Shape::Array && element.size == 1)
            return bytes_text(element, bytes);
        std::vector<Shown> parts;
        // A union of the library's, such as a mutex, has no one value.
        if (depth < deepest_nesting &&
            std::ranges::count(type.members, trace::Role::Wrapper, &trace::Member::role) <= 1)
            parts = render_parts(type, offset, bytes, depth);
        if (parts.empty())
            return is_library_record(type) ? "{...}"
                                           : scalar_text(type, shape_of_bytes(type, offset, bytes.size()), bytes);
        if (is_library_record(type) && parts.back().name == "has_value")
            return optional_text(parts);
        if (parts.size() == 1 && (parts.front().name.empty() || !is_library_record(type)))
            return parts.front().value;
        std::vector<std::string> texts;
        texts.reserve(parts.size());
        for (const Shown& part : parts)
            texts.push_back(part.name.empty() ? part.value : part.name + "=" + part.value);
        if (texts.size() > most_parts)
            texts.back() = "...";
        return fmt::format("{{{}}}", fmt::join(texts, ", "));
    }

private:
    struct Shown {
        std::string name;
        std::string value;
    };

    static bool is_library_record(const Type& type) {
        return std::ranges::any_of(type.members,
                                   [](const trace::Member& member) { return member.role != trace::Role::Field; });
    }

    static std::string optional_text(const std::vector<Shown>& parts) {
        const bool is_empty = parts.back().value == "false";
        return is_empty ? "nullopt" : parts.size() == 2 ? parts.front().value : "{has_value=true}";
    }

    /// Programs keep text in arrays of bytes, and numbers too.
    std::string bytes_text(const Type& element, std::string_view bytes) const {
        const std::string_view text = bytes.substr(0, bytes.find_last_not_of('\0') + 1);
        const auto is_plain = [](unsigned char byte) { return std::isprint(byte) != 0 || std::isspace(byte) != 0; };
        const bool is_text = element.notation == trace::Notation::Character && std::ranges::all_of(text, is_plain) &&
                             (text.size() > 1 || !std::has_single_bit(bytes.size()) || bytes.size() > word_size);
        return is_text ? quoted_text(text) : scalar_text({}, Shape::Opaque, bytes);
    }

    std::string scalar_text(const Type& type, Shape shape, std::string_view bytes) const {
        constexpr std::size_t most_hex = 16;
        const auto low = load<std::uint64_t>(bytes);
        const bool looks_like_pointer =
            shape == Shape::Opaque && bytes.size() == word_size && low >> 44 != 0 && low >> 47 == 0;
        if (shape == Shape::Pointer || looks_like_pointer) {
            const std::string target = pointee_text(trace_, type, low, index_);
            return low == 0 ? "nullptr" : target.empty() ? fmt::format("{:#x}", low) : target;
        }
        if (shape == Shape::Float && bytes.size() == sizeof(float))
            return fmt::format("{}", load<float>(bytes));
        if (shape == Shape::Float && bytes.size() == sizeof(long double))
            return fmt::format("{}", load<long double>(bytes));
        if ((shape == Shape::Signed || shape == Shape::Unsigned) && bytes.size() <= word_size)
            return integer_text(type, low, 8 * bytes.size());
        return std::visit(
            [&]<class T>(T number) {
                if constexpr (std::is_same_v<T, std::monostate>)
                    return fmt::format("<{}{}>", to_hex(bytes.substr(0, most_hex)),
                                       bytes.size() > most_hex ? "..." : "");
                else
                    return fmt::format("{}", number);
            },
            to_number(shape, bytes));
    }

    std::string integer_text(const Type& type, std::uint64_t value, std::uint64_t bits) const {
        return printable(trace::integer_text({trace_.types, trace_.strings}, type, value, bits));
    }

    /// The parts that lie wholly within the bytes, up to one more than is shown.
    std::vector<Shown> render_parts(const Type& type, std::uint64_t offset, std::string_view bytes, int depth) const {
        std::vector<Shown> parts;
        if (const std::uint64_t stride = trace_.types[type.element].size; stride != 0 && offset % stride == 0)
            for (; bytes.size() >= stride && parts.size() <= most_parts; bytes.remove_prefix(stride))
                parts.push_back({"", render(type.element, 0, bytes.substr(0, stride), depth + 1)});
        for (const trace::Member& member : type.members) {
            const Type& member_type = trace_.types[member.type];
            const std::uint64_t bit = member.bit_offset - 8 * offset;
            const std::string& name = trace_.strings[member.name];
            if (bit >= 8 * bytes.size() || parts.size() > most_parts ||
                (member.role == trace::Role::Internal && name.empty()) ||
                (member.bit_size != 0 ? bit + member.bit_size > 8 * bytes.size()
                                      : member_type.size > bytes.size() - bit / 8))
                continue;
            // A wrapper adds no level to what the user sees.
            const int inner_depth = type.members.size() == 1 && name.empty() ? depth : depth + 1;
            parts.push_back(
                {trace::is_reserved_name(name) || member.role == trace::Role::Element ? "" : printable(name),
                 member.bit_size != 0
                     ? integer_text(member_type, load<std::uint64_t>(bytes.substr(bit / 8)) >> bit % 8, member.bit_size)
                     : render(member.type, 0, bytes.substr(bit / 8, member_type.size), inner_depth)});
        }
        return parts;
    }

    const Trace& trace_;
    EventIndex index_;
};

} // namespace

std::string value_bytes(const Trace& trace, EventIndex index) {
    const Event& event = trace.event(index);
    return event.wide_size != 0 ? std::string(trace.events.wide_value(event))
                                : low_bytes(event.value, trace.site(index).size);
}

std::string bytes_before(const Trace& trace, EventIndex index) {
    return low_bytes(trace.event(index).detail, trace.site(index).size);
}

std::string value_text(const Trace& trace, const VariablePath& path, std::string_view bytes, EventIndex index) {
    if (trace.program.omitted.values)
        return "?";
    if (!has_value_to_show(path))
        return "{...}";
    const std::string text = ValueWriter(trace, index).render(path.type, path.offset, bytes, 0);
    return path.is_internal ? fmt::format("{{{}={}}}", printable(trace.strings[path.aspect]), text) : text;
}

std::string value_text(const Trace& trace, EventIndex index) {
    return value_text(trace, variable_path(trace, index), value_bytes(trace, index), index);
}

Number value_number(const Trace& trace, const VariablePath& path, std::string_view bytes) {
    return to_number(shape_of_bytes(trace.types[path.type], path.offset, bytes.size()), bytes);
}

std::string to_hex(std::string_view bytes) {
    std::string hex;
    for (const char byte : bytes)
        hex += fmt::format("{:02x}", static_cast<unsigned char>(byte));
    return hex;
}

} // namespace unravel::replay
