// A compiler's command line, taken apart so that each thing that it says has one spelling.
#pragma once

#include "proto/result.hpp"
#include "recorder/compiler/words.hpp"

#include <optional>

namespace unravel::recorder {

struct Argument {
    enum class Role {
        Input,  ///< A file to compile or link.
        Option, ///< For the compiler's driver.
        Linker, ///< Handed to the linker, by -Wl, by -Xlinker or as -z.
    };

    Role role = Role::Option;
    std::string word;
    std::optional<std::string> value; ///< The next word, if it belongs to this one.

    /// With its value, as a message would quote it.
    std::string text() const { return value ? word + " " + *value : word; }
};

/// Reads the response files, the linker's included.
Result<std::vector<Argument>> parse_arguments(const Words& words);

/// Words that mean the same to gcc and clang as those that were parsed.
Words spell_arguments(const std::vector<Argument>& arguments);

/// The parts of a list with commas, without the empty ones.
Words split_at_commas(std::string_view list);

} // namespace unravel::recorder
