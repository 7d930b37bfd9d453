#include "recorder/runtime/processor/x86_64/polling_loops.hpp"

#include "recorder/runtime/processor/x86_64/instruction.hpp"

#include <algorithm>
#include <optional>

namespace unravel::runtime::processor {
namespace {

using Form = PlacedInstruction::Form;

constexpr std::size_t call_size = 5;
/// A load with a long displacement, and a comparison of its register with a small number.
constexpr std::size_t longest_test = 12;

ZydisRegister whole(ZydisRegister part) {
    return ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, part);
}

bool is_comparison(const Instruction& instruction) {
    return instruction.decoded.mnemonic == ZYDIS_MNEMONIC_CMP || instruction.decoded.mnemonic == ZYDIS_MNEMONIC_TEST;
}

/// The memory that one or two instructions compare with a constant.
std::optional<ZydisDecodedOperandMem> tested_word(std::span<const PlacedInstruction> test) {
    const Instruction last(test.back().bytes);
    const ZydisDecodedOperand& left = last.all_operands[0];
    const ZydisDecodedOperand& right = last.all_operands[1];
    const bool is_with_itself =
        left.type == ZYDIS_OPERAND_TYPE_REGISTER && right.type == left.type && left.reg.value == right.reg.value;
    if (!is_comparison(last) || (right.type != ZYDIS_OPERAND_TYPE_IMMEDIATE && !is_with_itself))
        return std::nullopt;
    if (test.size() == 1)
        return is_memory(left) ? std::optional(left.mem) : std::nullopt;
    const Instruction load(test.front().bytes);
    const bool loads_left = load.decoded.meta.category == ZYDIS_CATEGORY_DATAXFER && is_memory(load.all_operands[1]) &&
                            left.type == ZYDIS_OPERAND_TYPE_REGISTER &&
                            whole(load.all_operands[0].reg.value) == whole(left.reg.value);
    return loads_left ? std::optional(load.all_operands[1].mem) : std::nullopt;
}

bool has_one_address(const ZydisDecodedOperandMem& word, std::span<const PlacedInstruction> loop) {
    if (word.index != ZYDIS_REGISTER_NONE)
        return false;
    if (word.base == ZYDIS_REGISTER_RIP || word.base == ZYDIS_REGISTER_RSP)
        return true;
    constexpr std::array kept_by_calls{ZYDIS_REGISTER_RBX, ZYDIS_REGISTER_RBP, ZYDIS_REGISTER_R12,
                                       ZYDIS_REGISTER_R13, ZYDIS_REGISTER_R14, ZYDIS_REGISTER_R15};
    const auto changes_base = [&](const PlacedInstruction& placed) {
        const Instruction instruction(placed.bytes);
        return std::ranges::any_of(instruction.operands(), [&](const ZydisDecodedOperand& operand) {
            return operand.type == ZYDIS_OPERAND_TYPE_REGISTER && whole(operand.reg.value) == word.base &&
                   (operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0;
        });
    };
    return std::ranges::count(kept_by_calls, word.base) != 0 && std::ranges::none_of(loop, changes_base);
}

} // namespace

bool may_poll(std::string_view code) {
    for (std::size_t call = code.find('\xe8'); call != std::string_view::npos; call = code.find('\xe8', call + 1)) {
        const std::size_t test = call + call_size;
        for (std::size_t at = test; at <= test + longest_test && at + 1 < code.size(); ++at) {
            const auto back = -static_cast<std::ptrdiff_t>(static_cast<std::int8_t>(code[at + 1]));
            if ((code[at] & 0xf0) == 0x70 && back >= static_cast<std::ptrdiff_t>(at + 2 - call))
                return true;
        }
    }
    return false;
}

void mark_polling_loops(std::span<PlacedInstruction> function) {
    for (std::size_t call = 0; call < function.size(); ++call) {
        for (const std::size_t branch : {call + 2, call + 3}) {
            if (function[call].form != Form::Call || branch >= function.size() ||
                function[branch].form != Form::Branch || function[branch].target > function[call].address)
                continue;
            std::size_t head = call;
            while (head > 0 && function[head].address > function[branch].target && function[head - 1].goes_on &&
                   function[head - 1].form != Form::Branch)
                --head;
            const auto word = tested_word(function.subspan(call + 1, branch - call - 1));
            if (function[head].address == function[branch].target && word &&
                has_one_address(*word, function.subspan(head, branch - head)))
                function[call + 1].lacks_spin_hint = true;
        }
    }
}

} // namespace unravel::runtime::processor
