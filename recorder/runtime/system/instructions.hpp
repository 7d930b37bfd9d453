// Questions about the program's machine code.
#pragma once

#include "recorder/protocol/code_query.hpp"
#include "recorder/protocol/patch.hpp"
#include "recorder/runtime/system/kernel.hpp"

namespace unravel::runtime {

protocol::CodeFacts facts_of_instruction(Address address);

/// That of the first module from this one on that needs any. It holds until the next call.
const protocol::ModulePatch& ask_for_patch(std::uint32_t first_module);

/// Whether the code from `start` runs straight to the call that returns to `end`, storing nothing on the way.
/// Stores to the stack frame count only if `frame_stores_count`. The two must be at most 128 bytes apart.
bool stores_nothing_between(Address start, Address end, bool frame_stores_count);

/// A system call, or a read of the time or of a hardware random source.
bool takes_outside_input(Address instruction);

/// It depends on and changes nothing but general registers and flags.
bool uses_only_registers(Address instruction);

} // namespace unravel::runtime
