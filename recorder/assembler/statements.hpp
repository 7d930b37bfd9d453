// Splits the inline assembly in a compiler's output into the statements that GNU as sees.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace unravel::assembler {

/// An instruction or a directive, in lower case. A `lock` prefix is a statement of its own, however it was written.
struct Statement {
    std::size_t offset = 0; ///< Of its mnemonic in the source.
    bool has_label = false;
    std::string mnemonic;
    std::vector<std::string> operands; ///< Without blanks.
};

/// Those between each #APP and its #NO_APP, where gcc and clang put what the program wrote itself.
std::vector<Statement> inline_statements(std::string_view source);

} // namespace unravel::assembler
