// Splits the inline assembly in a compiler's output into the statements that GNU as sees.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace unravel::assembler {

/// An instruction or a directive, in lower case. A prefix is a statement of its own, however it was written.
struct Statement {
    std::size_t offset = 0; ///< Of its mnemonic in the source.
    std::size_t block = 0;  ///< Counts the asm statements of the program.
    bool has_label = false;
    bool is_intel = false; ///< In that syntax.
    std::string mnemonic;
    std::vector<std::string> operands; ///< Without blanks. For .macro, only its name.
};

bool is_prefix(std::string_view mnemonic);

/// Those between each #APP and its #NO_APP, where gcc and clang put what the program wrote itself.
std::vector<Statement> inline_statements(std::string_view source);

} // namespace unravel::assembler
