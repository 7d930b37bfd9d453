// The machine code that calls the stand-in before an instruction. Our assembler and the patches both write it.
#pragma once

#include <cstdint>
#include <string_view>

namespace unravel::runtime::processor {

/// The code may keep data this far below the stack pointer.
inline constexpr std::uint64_t red_zone = 128;

/// 'lea -128(%rsp), %rsp', which keeps the flags, and the opcode of a call through memory. The stand-in takes the stack
/// pointer back as it returns.
inline constexpr std::string_view hook_call = "\x48\x8d\x64\x24\x80\xff\x15";

/// This stands between the call and its instruction, so that the launcher does not take that for a blind spot. It is a
/// seven-byte nop whose unused displacement spells a word.
inline constexpr std::string_view hooked_mark = "\x0f\x1f\x80"
                                                "hook";

/// What a module's trampolines begin with.
struct StandInTable {
    std::uint64_t before_instruction = 0;
    std::uint64_t for_allocator = 0;
};

// In a protocol::Operand, a general register has the number that encodes it.
enum RegisterNumber : std::uint8_t { Rax, Rcx, Rdx, Rbx, Rsp, Rbp, Rsi, Rdi, R8, R9, R10, R11, Rip = 16 };

} // namespace unravel::runtime::processor
