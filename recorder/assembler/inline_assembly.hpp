// Puts hooks into the inline assembly of a compiler's output, which no compiler instruments.
//
// A locked instruction on the function's own frame is the usual full fence of x86, and gets a hook. One on any other
// memory, or in Intel syntax, is left as it is, so that the launcher finds it in the machine code and names it as a
// blind spot. An instruction with no operand needs no parsing, and unravel_prelude.h has a macro for it.
#pragma once

#include <string>
#include <string_view>

namespace unravel::assembler {

/// Every line keeps its number.
std::string hook_inline_assembly(std::string_view source);

} // namespace unravel::assembler
