#include "replay/inspect/value.hpp"

#include "replay/inspect/text.hpp"

#include <algorithm>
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

std::string scalar_text(Shape shape, std::string_view bytes) {
    constexpr std::size_t most_hex = 16;
    const auto low = load<std::uint64_t>(bytes);
    const bool looks_like_pointer =
        shape == Shape::Opaque && bytes.size() == word_size && low >> 44 != 0 && low >> 47 == 0;
    if (shape == Shape::Pointer || looks_like_pointer)
        return low == 0 ? "null" : fmt::format("{:#x}", low);
    if (shape == Shape::Float && bytes.size() == sizeof(float))
        return fmt::format("{}", load<float>(bytes));
    return std::visit(
        [&]<class T>(T number) {
            if constexpr (std::is_same_v<T, std::monostate>)
                return fmt::format("<{}{}>", to_hex(bytes.substr(0, most_hex)), bytes.size() > most_hex ? "..." : "");
            else
                return fmt::format("{}", number);
        },
        to_number(shape, bytes));
}

std::string bit_field_text(const Trace& trace, const trace::Member& member, std::uint64_t bit, std::string_view bytes) {
    const std::uint64_t raw = load<std::uint64_t>(bytes.substr(bit / 8)) >> bit % 8;
    if (trace.types[member.type].shape == Shape::Signed)
        return std::to_string(sign_extended(raw, member.bit_size));
    return std::to_string(member.bit_size >= 64 ? raw : raw & ((std::uint64_t{1} << member.bit_size) - 1));
}

std::string render(const Trace& trace, trace::TypeId id, std::uint64_t offset, std::string_view bytes, int depth);

/// The parts that lie wholly within the bytes, up to one more than is shown.
std::vector<std::string> render_parts(const Trace& trace, const Type& type, std::uint64_t offset,
                                      std::string_view bytes, int depth) {
    std::vector<std::string> parts;
    if (const std::uint64_t stride = trace.types[type.element].size; stride != 0 && offset % stride == 0)
        for (; bytes.size() >= stride && parts.size() <= most_parts; bytes.remove_prefix(stride))
            parts.push_back(render(trace, type.element, 0, bytes.substr(0, stride), depth + 1));
    for (const trace::Member& member : type.members) {
        const std::uint64_t size = trace.types[member.type].size;
        const std::uint64_t bit = member.bit_offset - 8 * offset;
        if (bit >= 8 * bytes.size() || parts.size() > most_parts ||
            (member.bit_size != 0 ? bit + member.bit_size > 8 * bytes.size() : size > bytes.size() - bit / 8))
            continue;
        const std::string& name = trace.strings[member.name];
        parts.push_back((name.empty() || name[0] == '_' ? "" : printable(name) + "=") +
                        (member.bit_size != 0 ? bit_field_text(trace, member, bit, bytes)
                                              : render(trace, member.type, 0, bytes.substr(bit / 8, size), depth + 1)));
    }
    return parts;
}

Shape shape_of_bytes(const Type& type, std::uint64_t offset, std::size_t size) {
    return offset == 0 && type.size == size ? type.shape : Shape::Opaque;
}

std::string render(const Trace& trace, trace::TypeId id, std::uint64_t offset, std::string_view bytes, int depth) {
    const Type& type = trace.types[id];
    std::vector<std::string> parts;
    if (depth < deepest_nesting)
        parts = render_parts(trace, type, offset, bytes, depth);
    if (parts.empty())
        return scalar_text(shape_of_bytes(type, offset, bytes.size()), bytes);
    if (parts.size() == 1 && !parts.front().starts_with('{'))
        return parts.front().substr(parts.front().find('=') + 1);
    if (parts.size() > most_parts)
        parts.back() = "...";
    return fmt::format("{{{}}}", fmt::join(parts, ", "));
}

} // namespace

std::string value_bytes(const Trace& trace, EventIndex index) {
    const Event& event = trace.event(index);
    return event.wide_size != 0 ? std::string(trace.events.wide_value(event))
                                : low_bytes(event.value, trace.site(index).size);
}

std::string bytes_before(const Trace& trace, EventIndex index) {
    return low_bytes(trace.event(index).detail, trace.site(index).size);
}

std::string value_text(const Trace& trace, const VariablePath& path, std::string_view bytes) {
    return trace.program.omitted.values ? "?" : render(trace, path.type, path.offset, bytes, 0);
}

std::string value_text(const Trace& trace, EventIndex index) {
    return value_text(trace, variable_path(trace, index), value_bytes(trace, index));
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
