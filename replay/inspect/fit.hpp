// Making printable text fit a width, which is a count of characters.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace unravel::replay {

/// What `show` and the reports keep to, unless a terminal is wider.
inline constexpr std::size_t page_width = 120;

std::size_t width_of(std::string_view text);
/// How many bytes the first `count` characters take.
std::size_t bytes_in(std::string_view text, std::size_t count);

/// With "..." in place of its middle, since a long name differs from its like at the ends.
std::string shortened(std::string_view text, std::size_t width);
/// With "..." in place of its end.
std::string truncated(std::string_view text, std::size_t width);

/// Breaks a line at spaces. The later lines are indented a little more than the first.
std::vector<std::string> wrapped(std::string_view line, std::size_t width);

} // namespace unravel::replay
