// Text from a trace, made safe to show. It may come from a stranger, and need not be UTF-8.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace unravel::replay {

/// Valid UTF-8 in which control and direction characters are spelled out. Other bytes are read as Latin-1.
std::string printable(std::string_view bytes);

/// The same, but newlines and tabs stay.
std::string printable_lines(std::string_view bytes);

/// A source file's lines, numbered as the compiler does, with tabs expanded.
std::vector<std::string> source_lines(std::string_view bytes);

/// As a string literal of C, and cut short if it is long.
std::string quoted_text(std::string_view bytes);

/// One word for a POSIX shell.
std::string shell_word(std::string_view word);

/// "1 event", "2 events".
std::string counted(std::uint64_t count, std::string_view noun);

/// As "a, b, c and 4 more", made printable.
std::string first_few(const std::vector<std::string>& items);

} // namespace unravel::replay
