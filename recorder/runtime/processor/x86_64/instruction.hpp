// One decoded instruction, for the files that run in the launcher.
#pragma once

#include "recorder/protocol/code_query.hpp"

#include <Zydis/Zydis.h>
#include <array>
#include <span>
#include <string_view>

namespace unravel::runtime::processor {

inline ZydisDecoder make_decoder() {
    ZydisDecoder decoder;
    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    return decoder;
}

struct Instruction {
    explicit Instruction(std::span<const std::uint8_t> code) {
        const ZydisDecoder decoder = make_decoder();
        valid = ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder, code.data(), code.size(), &decoded, all_operands.data()));
    }

    explicit Instruction(std::string_view code)
        : Instruction(std::span(reinterpret_cast<const std::uint8_t*>(code.data()), code.size())) {}

    std::span<const ZydisDecodedOperand> operands() const { return {all_operands.data(), decoded.operand_count}; }

    bool valid = false;
    ZydisDecodedInstruction decoded{};
    std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> all_operands{};
};

inline bool is_memory(const ZydisDecodedOperand& operand) {
    return operand.type == ZYDIS_OPERAND_TYPE_MEMORY && operand.mem.type != ZYDIS_MEMOP_TYPE_AGEN;
}

/// With a lock prefix, or an exchange with memory.
bool is_locked(const ZydisDecodedInstruction& instruction);

/// Fills in the effect and the operand.
void note_effect(const Instruction& instruction, protocol::CodeFacts& facts);

} // namespace unravel::runtime::processor
