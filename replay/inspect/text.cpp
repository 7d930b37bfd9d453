#include "replay/inspect/text.hpp"

#include "proto/layout.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdint>
#include <fmt/core.h>
#include <fmt/ranges.h>
#include <span>

namespace unravel::replay {
namespace {

struct Character {
    char32_t code;
    std::size_t size; ///< 0 if the bytes are not UTF-8.
};

Character first_character(std::string_view bytes) {
    const auto lead = static_cast<unsigned char>(bytes.front());
    const Character invalid{lead, 0};
    if (lead < 0x80)
        return {lead, 1};
    const std::size_t size = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
    if (lead < 0xc2 || lead > 0xf4 || bytes.size() < size)
        return invalid;
    char32_t code = lead & (0x7fU >> size);
    for (const char next : bytes.substr(1, size - 1)) {
        if ((next & 0xc0) != 0x80)
            return invalid;
        code = code << 6 | (next & 0x3fU);
    }
    constexpr std::array<char32_t, 5> least{0, 0, 0x80, 0x800, 0x10000};
    return code < least[size] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000) ? invalid : Character{code, size};
}

bool is_control(char32_t code) {
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

std::string clean(std::string_view bytes, std::string_view allowed) {
    std::string text;
    while (!bytes.empty()) {
        const auto [code, size] = first_character(bytes);
        if (is_control(code) && allowed.find(bytes.front()) == std::string_view::npos)
            text +=
                fmt::format(fmt::runtime(code < 0x100 ? "\\x{:02x}" : "\\u{:04x}"), static_cast<std::uint32_t>(code));
        else if (size == 0)
            text += {static_cast<char>(0xc0 | code >> 6), static_cast<char>(0x80 | (code & 0x3f))};
        else
            text += bytes.substr(0, size);
        bytes.remove_prefix(std::max<std::size_t>(size, 1));
    }
    return text;
}

std::string without_tabs(std::string_view line) {
    constexpr std::size_t tab_width = 4;
    std::string expanded;
    for (const char character : line) {
        if (character == '\t')
            expanded.append(tab_width - expanded.size() % tab_width, ' ');
        else if (character != '\f')
            expanded += character;
    }
    return expanded;
}

} // namespace

std::string printable(std::string_view bytes) {
    return clean(bytes, "");
}

std::string printable_lines(std::string_view bytes) {
    return clean(bytes, "\n\t");
}

std::vector<std::string> source_lines(std::string_view bytes) {
    constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
    if (bytes.starts_with(byte_order_mark))
        bytes.remove_prefix(byte_order_mark.size());
    std::vector<std::string> lines;
    while (!bytes.empty()) {
        const std::size_t end = std::min(bytes.find_first_of("\r\n"), bytes.size());
        lines.push_back(printable(without_tabs(bytes.substr(0, end))));
        bytes.remove_prefix(std::min(end + (bytes.substr(end).starts_with("\r\n") ? 2 : 1), bytes.size()));
    }
    return lines;
}

std::string quoted_text(std::string_view bytes) {
    constexpr std::size_t longest = 24;
    return fmt::format("\"{}\"{}", trace::escaped(bytes.substr(0, longest), '"'), bytes.size() > longest ? "..." : "");
}

std::string shell_word(std::string_view word) {
    const auto is_safe = [](unsigned char character) {
        return std::isalnum(character) != 0 ||
               std::string_view("_-./=:,+@").find(static_cast<char>(character)) != std::string_view::npos;
    };
    if (!word.empty() && std::ranges::all_of(word, is_safe))
        return std::string(word);
    std::string quoted = "'";
    for (const char character : printable(word))
        quoted += character == '\'' ? std::string("'\\''") : std::string(1, character);
    return quoted + "'";
}

std::string counted(std::uint64_t count, std::string_view noun) {
    std::string digits = std::to_string(count);
    for (std::size_t end = digits.size(); end > 3; end -= 3)
        digits.insert(end - 3, 1, ',');
    return fmt::format("{} {}{}", digits, noun, count == 1 ? "" : "s");
}

std::string first_few(const std::vector<std::string>& items) {
    constexpr std::size_t most = 3;
    const std::size_t shown = std::min(items.size(), most);
    return printable(fmt::format("{}{}", fmt::join(std::span(items).first(shown), ", "),
                                 items.size() > shown ? fmt::format(" and {} more", items.size() - shown) : ""));
}

} // namespace unravel::replay
