#include "recorder/runtime/core/instructions.hpp"

#include <Zydis/Zydis.h>
#include <algorithm>
#include <array>
#include <span>

namespace unravel::runtime {
namespace {

struct Instruction {
    explicit Instruction(Address address) {
        ZydisDecoder decoder;
        ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
        valid = ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder, pointer_to(address), ZYDIS_MAX_INSTRUCTION_LENGTH,
                                                    &decoded, all_operands.data()));
    }

    std::span<const ZydisDecodedOperand> operands() const { return {all_operands.data(), decoded.operand_count}; }

    bool valid = false;
    ZydisDecodedInstruction decoded{};
    std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> all_operands{};
};

bool is_memory(const ZydisDecodedOperand& operand) {
    return operand.type == ZYDIS_OPERAND_TYPE_MEMORY && operand.mem.type != ZYDIS_MEMOP_TYPE_AGEN;
}

bool is_general_register(ZydisRegister name) {
    const ZydisRegisterClass group = ZydisRegisterGetClass(name);
    return (group >= ZYDIS_REGCLASS_GPR8 && group <= ZYDIS_REGCLASS_GPR64) || group == ZYDIS_REGCLASS_FLAGS ||
           group == ZYDIS_REGCLASS_IP;
}

} // namespace

bool stores_nothing_between(Address start, Address end, bool frame_stores_count) {
    const auto is_store = [&](const ZydisDecodedOperand& operand) {
        if (!is_memory(operand) || (operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) == 0)
            return false;
        return frame_stores_count || (operand.mem.base != ZYDIS_REGISTER_RBP && operand.mem.base != ZYDIS_REGISTER_RSP);
    };
    for (Address address = start; address < end;) {
        const Instruction instruction(address);
        if (!instruction.valid)
            return false;
        address += instruction.decoded.length;
        if (instruction.decoded.meta.branch_type != ZYDIS_BRANCH_TYPE_NONE)
            return address == end;
        if (std::ranges::any_of(instruction.operands(), is_store))
            return false;
    }
    return false;
}

bool takes_outside_input(Address instruction) {
    const Instruction found(instruction);
    switch (found.valid ? found.decoded.mnemonic : ZYDIS_MNEMONIC_INVALID) {
    case ZYDIS_MNEMONIC_INVALID:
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

bool uses_only_registers(Address instruction) {
    if (takes_outside_input(instruction))
        return false;
    const Instruction found(instruction);
    return found.decoded.mnemonic == ZYDIS_MNEMONIC_NOP ||
           std::ranges::none_of(found.operands(), [](const ZydisDecodedOperand& operand) {
               return is_memory(operand) ||
                      (operand.type == ZYDIS_OPERAND_TYPE_REGISTER && !is_general_register(operand.reg.value));
           });
}

} // namespace unravel::runtime
