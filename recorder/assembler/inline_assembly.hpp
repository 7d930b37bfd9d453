// Puts hooks into the inline assembly of a compiler's output, which no compiler instruments.
//
// A call goes before each instruction that may touch memory, order it, or ask the machine something. It passes nothing:
// the runtime decodes the instruction that follows. So this needs to know little of the syntax, and a call too many
// does no harm. compiler/instructions.s has macros for a few instructions that the compiler itself also emits.
#pragma once

#include <string>
#include <string_view>

namespace unravel::assembler {

/// Every line keeps its number.
std::string hook_inline_assembly(std::string_view source);

} // namespace unravel::assembler
