#include "recorder/runtime/processor/decoder.hpp"

#include "recorder/runtime/processor/x86_64/common_instructions.hpp"
#include "recorder/runtime/processor/x86_64/hook_code.hpp"
#include "recorder/runtime/processor/x86_64/instruction.hpp"

#include <algorithm>
#include <array>
#include <climits>

namespace unravel::runtime::processor {
namespace {

using protocol::CodeFacts;

bool is_general_register(ZydisRegister name) {
    const ZydisRegisterClass group = ZydisRegisterGetClass(name);
    return (group >= ZYDIS_REGCLASS_GPR8 && group <= ZYDIS_REGCLASS_GPR64) || group == ZYDIS_REGCLASS_FLAGS ||
           group == ZYDIS_REGCLASS_IP;
}

bool takes_outside_input(const Instruction& instruction) {
    switch (instruction.decoded.mnemonic) {
    case ZYDIS_MNEMONIC_SYSCALL:
    case ZYDIS_MNEMONIC_INT:
    case ZYDIS_MNEMONIC_CPUID:
    case ZYDIS_MNEMONIC_RDTSC:
    case ZYDIS_MNEMONIC_RDTSCP:
    case ZYDIS_MNEMONIC_RDPID:
    case ZYDIS_MNEMONIC_RDPMC:
    case ZYDIS_MNEMONIC_RDRAND:
    case ZYDIS_MNEMONIC_RDSEED:
        return true;
    default:
        return false;
    }
}

bool uses_other_registers(const Instruction& instruction) {
    return std::ranges::any_of(instruction.operands(), [](const ZydisDecodedOperand& operand) {
        return operand.type == ZYDIS_OPERAND_TYPE_REGISTER && !is_general_register(operand.reg.value);
    });
}

bool uses_only_registers(const Instruction& instruction) {
    return instruction.decoded.mnemonic == ZYDIS_MNEMONIC_NOP ||
           (!uses_other_registers(instruction) && std::ranges::none_of(instruction.operands(), is_memory));
}

bool is_plain(const Instruction& instruction, const CodeFacts& facts) {
    const auto is_known = [&](const ZydisDecodedOperand& operand) {
        return !is_memory(operand) ||
               (operand.visibility == ZYDIS_OPERAND_VISIBILITY_EXPLICIT
                    ? facts.effect != protocol::Effect::None || (operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) == 0
                    : operand.mem.base == ZYDIS_REGISTER_RSP);
    };
    return !facts.takes_outside_input && !uses_other_registers(instruction) &&
           std::ranges::all_of(instruction.operands(), is_known);
}

void note_stores(const Instruction& instruction, CodeFacts& facts) {
    for (const ZydisDecodedOperand& operand : instruction.operands()) {
        if (!is_memory(operand) || (operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) == 0)
            continue;
        const bool is_in_frame = operand.mem.base == ZYDIS_REGISTER_RBP || operand.mem.base == ZYDIS_REGISTER_RSP;
        (is_in_frame ? facts.stores_to_frame : facts.stores_elsewhere) = true;
    }
}

/// A locked `or` of zero into the stack, which is what gcc makes of a fence in code that is not instrumented.
bool is_compiled_fence(const ZydisDecodedInstruction& instruction) {
    constexpr ZyanU8 stack_pointer = 4;
    const auto& raw = instruction.raw;
    return instruction.mnemonic == ZYDIS_MNEMONIC_OR && (instruction.attributes & ZYDIS_ATTRIB_HAS_SIB) != 0 &&
           raw.sib.base == stack_pointer && raw.rex.B == 0 && raw.imm[0].size != 0 && raw.imm[0].value.u == 0;
}

bool is_atomic(const ZydisDecodedInstruction& instruction) {
    return is_locked(instruction) && !is_compiled_fence(instruction);
}

void note_memory_use(const Instruction& instruction, CodeFacts& facts) {
    constexpr int largest_register = 64;
    for (const ZydisDecodedOperand& operand : instruction.operands()) {
        if (!is_memory(operand))
            continue;
        facts.memory_size =
            static_cast<std::uint8_t>(std::clamp<int>(operand.size / CHAR_BIT, facts.memory_size, largest_register));
        if ((operand.actions & ZYDIS_OPERAND_ACTION_MASK_READ) != 0)
            facts.memory_use =
                is_atomic(instruction.decoded) ? CodeFacts::Use::UpdatesAtomically : CodeFacts::Use::Loads;
    }
}

} // namespace

CodeFacts describe_code(std::span<const std::uint8_t> code) {
    const Instruction first(code);
    if (!first.valid)
        return {};
    CodeFacts facts{.is_valid = true, .takes_outside_input = takes_outside_input(first)};
    facts.uses_only_registers = !facts.takes_outside_input && uses_only_registers(first);
    facts.length = first.decoded.length;
    note_memory_use(first, facts);
    note_effect(first, facts);
    facts.is_plain = is_plain(first, facts);
    for (Instruction next = first; next.valid; next = Instruction(code)) {
        code = code.subspan(next.decoded.length);
        if (next.decoded.meta.branch_type != ZYDIS_BRANCH_TYPE_NONE) {
            facts.ends_at_first_branch = code.empty();
            break;
        }
        note_stores(next, facts);
    }
    return facts;
}

std::vector<std::size_t> find_atomic_updates(std::string_view code, std::size_t most) {
    const ZydisDecoder decoder = make_decoder();
    std::vector<std::size_t> found;
    for (std::size_t offset = 0; offset < code.size() && found.size() < most;) {
        if (const std::size_t length = length_if_common(code.substr(offset)); length != 0) {
            offset += length;
            continue;
        }
        ZydisDecodedInstruction instruction;
        const bool valid = ZYAN_SUCCESS(
            ZydisDecoderDecodeInstruction(&decoder, nullptr, code.data() + offset, code.size() - offset, &instruction));
        if (valid && is_atomic(instruction) && !code.substr(0, offset).ends_with(hooked_mark))
            found.push_back(offset);
        offset += valid ? instruction.length : 1;
    }
    return found;
}

} // namespace unravel::runtime::processor
