#include "recorder/runtime/processor/data_moves.hpp"

#include <Zydis/Zydis.h>
#include <algorithm>
#include <span>

namespace unravel::runtime::processor {

// The numbers and roles are those of the System V ABI for x86-64. The header is the saved frame pointer and the return
// address.
const Convention convention{
    .registers = 16, .frame_pointer = 6, .stack_pointer = 7, .arguments = {5, 4}, .frame_header_size = 16};

namespace {

using Flow = DataMove::Flow;
using Operands = std::span<const ZydisDecodedOperand>;

/// rax, rdx, rcx, rsi, rdi and r8 to r11.
constexpr std::uint32_t caller_saved = 0b1111'0011'0111;

std::optional<int> dwarf_number(ZydisRegister name) {
    // Zydis counts rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, as the instructions do.
    constexpr std::array<int, 16> numbers{0, 2, 1, 3, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13, 14, 15};
    const ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, name);
    if (whole < ZYDIS_REGISTER_RAX || whole > ZYDIS_REGISTER_R15)
        return std::nullopt;
    return numbers[whole - ZYDIS_REGISTER_RAX];
}

std::optional<Place> frame_place(const ZydisDecodedOperand& operand) {
    if (operand.type != ZYDIS_OPERAND_TYPE_MEMORY || operand.mem.index != ZYDIS_REGISTER_NONE ||
        (operand.mem.base != ZYDIS_REGISTER_RBP && operand.mem.base != ZYDIS_REGISTER_RSP))
        return std::nullopt;
    return Place{operand.mem.base == ZYDIS_REGISTER_RBP ? convention.frame_pointer : convention.stack_pointer,
                 operand.mem.disp.value};
}

/// Only a whole word can hold an address.
std::optional<Place> word_place(const ZydisDecodedOperand& operand) {
    if (operand.size != 64)
        return std::nullopt;
    if (operand.type != ZYDIS_OPERAND_TYPE_REGISTER)
        return frame_place(operand);
    const auto number = dwarf_number(operand.reg.value);
    return number ? std::optional(Place{*number}) : std::nullopt;
}

bool set_effective_address(const ZydisDecodedOperand& operand, DataMove& move) {
    const auto base = dwarf_number(operand.mem.base);
    if (base)
        move.terms[0] = {{*base}, 1};
    if (const auto index = dwarf_number(operand.mem.index))
        move.terms[1] = {{*index}, operand.mem.scale};
    move.constant = operand.mem.disp.value;
    return base || operand.mem.base == ZYDIS_REGISTER_NONE;
}

/// Returns whether the instruction computes a sum of multiples.
bool set_sum(ZydisMnemonic mnemonic, Operands operands, DataMove& move) {
    const auto target = operands.size() >= 2 ? word_place(operands[0]) : std::nullopt;
    if (!target)
        return false;
    const auto source = word_place(operands[1]);
    const bool has_number = operands.back().type == ZYDIS_OPERAND_TYPE_IMMEDIATE;
    const std::int64_t number = has_number ? operands.back().imm.value.s : 0;
    const std::int64_t sign = mnemonic == ZYDIS_MNEMONIC_SUB ? -1 : 1;
    if (mnemonic == ZYDIS_MNEMONIC_LEA) {
        if (!set_effective_address(operands[1], move))
            return false;
    } else if (mnemonic == ZYDIS_MNEMONIC_MOV && source) {
        move.terms[0] = {*source, 1};
    } else if ((mnemonic == ZYDIS_MNEMONIC_ADD || mnemonic == ZYDIS_MNEMONIC_SUB) && (source || has_number)) {
        move.terms = {{{*target, 1}, {source.value_or(Place{}), source ? sign : 0}}};
        move.constant = sign * number;
    } else if (mnemonic == ZYDIS_MNEMONIC_SHL && has_number && number >= 0 && number < 32) {
        move.terms[0] = {*target, std::int64_t{1} << number};
    } else if (mnemonic == ZYDIS_MNEMONIC_IMUL && has_number && source) {
        move.terms[0] = {*source, number};
    } else {
        return false;
    }
    move.target = target;
    return true;
}

void set_spoiled(Operands operands, DataMove& move) {
    for (const ZydisDecodedOperand& operand : operands) {
        if ((operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) == 0)
            continue;
        if (operand.type == ZYDIS_OPERAND_TYPE_REGISTER) {
            if (const auto number = dwarf_number(operand.reg.value))
                move.spoiled_registers |= 1U << *number;
        } else if (const auto place = frame_place(operand)) {
            move.spoiled_memory = place;
            move.spoiled_size = operand.size / 8;
        }
    }
}

Flow flow_of(const ZydisDecodedInstruction& instruction) {
    switch (instruction.meta.category) {
    case ZYDIS_CATEGORY_CALL:
        return Flow::Call;
    case ZYDIS_CATEGORY_COND_BR:
        return Flow::Branch;
    case ZYDIS_CATEGORY_UNCOND_BR:
        return Flow::Jump;
    case ZYDIS_CATEGORY_RET:
        return Flow::Stop;
    default:
        return instruction.mnemonic == ZYDIS_MNEMONIC_UD2 ? Flow::Stop : Flow::Next;
    }
}

} // namespace

std::uint64_t thread_locals_at(std::uint64_t thread_pointer, std::uint64_t size, std::uint64_t alignment) {
    alignment = std::max<std::uint64_t>(alignment, 1);
    return thread_pointer - (size + alignment - 1) / alignment * alignment;
}

std::vector<DataMove> find_data_moves(std::string_view code, std::uint64_t address) {
    ZydisDecoder decoder;
    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    constexpr std::size_t usual_length = 4;
    std::vector<DataMove> moves;
    moves.reserve(code.size() / usual_length);
    ZydisDecoderContext context;
    ZydisDecodedInstruction instruction;
    std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> operands{};
    while (ZYAN_SUCCESS(ZydisDecoderDecodeInstruction(&decoder, &context, code.data(), code.size(), &instruction)) &&
           ZYAN_SUCCESS(ZydisDecoderDecodeOperands(&decoder, &context, &instruction, operands.data(),
                                                   instruction.operand_count))) {
        DataMove& move = moves.emplace_back(DataMove{address, address + instruction.length, flow_of(instruction)});
        if (move.flow != Flow::Next && move.flow != Flow::Stop) {
            std::uint64_t& found = operands[0].type == ZYDIS_OPERAND_TYPE_MEMORY ? move.link_slot : move.destination;
            if (!ZYAN_SUCCESS(ZydisCalcAbsoluteAddress(&instruction, operands.data(), address, &found)))
                found = 0;
        }
        if (move.flow == Flow::Call)
            move.spoiled_registers = caller_saved;
        else if (!set_sum(instruction.mnemonic, {operands.data(), instruction.operand_count_visible}, move))
            set_spoiled({operands.data(), instruction.operand_count}, move);
        address = move.end;
        code.remove_prefix(instruction.length);
    }
    return moves;
}

} // namespace unravel::runtime::processor
