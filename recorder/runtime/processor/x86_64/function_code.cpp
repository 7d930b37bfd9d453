#include "recorder/runtime/processor/x86_64/function_code.hpp"

#include "recorder/runtime/processor/x86_64/hook_code.hpp"
#include "recorder/runtime/processor/x86_64/instruction.hpp"

#include <algorithm>
#include <cstring>

namespace unravel::runtime::processor {
namespace {

using Form = PlacedInstruction::Form;

template <class Number>
Number number_at(std::string_view bytes, std::size_t offset) {
    Number number = 0;
    std::memcpy(&number, bytes.data() + offset, sizeof(number));
    return number;
}

bool is_hooked_in_libraries(const Instruction& instruction) {
    protocol::CodeFacts facts;
    note_effect(instruction, facts);
    return facts.effect >= protocol::Effect::SpinHint;
}

Form form_of_transfer(const ZydisDecodedInstruction& instruction) {
    constexpr int short_branches = 0x70;
    constexpr int long_branches = 0x80;
    const int group = instruction.opcode & 0xf0;
    if (instruction.mnemonic == ZYDIS_MNEMONIC_JMP)
        return Form::Jump;
    if (instruction.mnemonic == ZYDIS_MNEMONIC_CALL)
        return Form::Call;
    return group == (instruction.opcode_map == ZYDIS_OPCODE_MAP_0F ? long_branches : short_branches) ? Form::Branch
                                                                                                     : Form::Fixed;
}

PlacedInstruction place(const Instruction& instruction, std::uint64_t address, std::string_view bytes) {
    const ZydisDecodedInstruction& decoded = instruction.decoded;
    const ZydisMnemonic name = decoded.mnemonic;
    PlacedInstruction placed{.address = address,
                             .bytes = bytes,
                             .goes_on = name != ZYDIS_MNEMONIC_JMP && name != ZYDIS_MNEMONIC_RET &&
                                        name != ZYDIS_MNEMONIC_CALL && name != ZYDIS_MNEMONIC_UD2 &&
                                        name != ZYDIS_MNEMONIC_HLT && name != ZYDIS_MNEMONIC_INT3,
                             .is_padding = name == ZYDIS_MNEMONIC_NOP || name == ZYDIS_MNEMONIC_INT3,
                             .needs_hook = is_hooked_in_libraries(instruction)};
    if (decoded.raw.imm[0].is_relative != 0) {
        placed.form = form_of_transfer(decoded);
        placed.target = placed.end() + static_cast<std::uint64_t>(decoded.raw.imm[0].value.s);
        placed.condition = decoded.opcode & 0x0f;
    } else if ((decoded.attributes & ZYDIS_ATTRIB_IS_RELATIVE) != 0) {
        placed.form = Form::RelativeOperand;
        placed.target = placed.end() + static_cast<std::uint64_t>(decoded.raw.disp.value);
        placed.distance_offset = decoded.raw.disp.offset;
    }
    // It would return to the trampoline, which has no unwind table.
    if (name == ZYDIS_MNEMONIC_CALL && placed.form != Form::Call)
        placed.form = Form::Fixed;
    return placed;
}

/// A switch jumps through a table: of distances from the table if the code is position-independent, or of addresses.
template <class Visit>
void for_each_case(const ModuleCode& module, protocol::Range function, std::uint64_t table, Visit visit) {
    const std::string_view bytes = module.constants(table);
    // Some cases may lie in the function's cold part, so one that is elsewhere does not end the table.
    const auto is_code = [&](std::uint64_t address) {
        return std::ranges::any_of(module.sections, [=](const ModuleCode::Section& section) {
            return address - section.address < section.bytes.size();
        });
    };
    const auto scan = [&]<class Entry>(Entry, std::uint64_t base) {
        for (std::size_t offset = 0; offset + sizeof(Entry) <= bytes.size(); offset += sizeof(Entry)) {
            const std::uint64_t target = base + static_cast<std::uint64_t>(number_at<Entry>(bytes, offset));
            if (!is_code(target))
                break;
            if (function.contains(target))
                visit(target);
        }
    };
    scan(std::int32_t{}, table);
    scan(std::int64_t{}, 0);
}

} // namespace

bool may_need_hook(std::string_view code) {
    if (code.find("\xf3\x90") != std::string_view::npos)
        return true;
    for (std::size_t at = code.find('\x0f'); at != std::string_view::npos && at + 1 < code.size();
         at = code.find('\x0f', at + 1)) {
        const auto opcode = static_cast<std::uint8_t>(code[at + 1]);
        const auto modrm = static_cast<std::uint8_t>(at + 2 < code.size() ? code[at + 2] : 0);
        // syscall and rdtsc; rdtscp; rdrand, rdseed and rdpid; tpause and umwait, which share their bytes with mfence.
        if (opcode == 0x05 || opcode == 0x31 || (opcode == 0x01 && modrm == 0xf9) ||
            (opcode == 0xc7 && modrm >= 0xf0) || (opcode == 0xae && (modrm & 0xf8) == 0xf0))
            return true;
    }
    return false;
}

bool stores_with_no_hook(std::string_view code) {
    const auto stores_outside_frame = [](const ZydisDecodedOperand& operand) {
        return is_memory(operand) && (operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0 &&
               operand.mem.base != ZYDIS_REGISTER_RSP && operand.mem.base != ZYDIS_REGISTER_RBP;
    };
    bool calls = false;
    bool stores = false;
    for (std::size_t offset = 0; offset < code.size();) {
        const Instruction instruction(code.substr(offset));
        if (!instruction.valid)
            return false;
        if (is_locked(instruction.decoded) && !code.substr(0, offset).ends_with(hooked_mark))
            return true;
        calls = calls || instruction.decoded.mnemonic == ZYDIS_MNEMONIC_CALL;
        stores = stores || std::ranges::any_of(instruction.operands(), stores_outside_frame);
        offset += instruction.decoded.length;
    }
    return stores && !calls;
}

std::vector<std::uint64_t> far_targets(const ModuleCode& module, const std::vector<protocol::Range>& within) {
    constexpr std::size_t size = 5;
    std::vector<std::uint64_t> targets;
    for (const auto& [address, bytes] : module.sections) {
        for (std::size_t at = 1; at + size <= bytes.size(); ++at) {
            const auto opcode = static_cast<std::uint8_t>(bytes[at]);
            if (opcode != 0xe8 && opcode != 0xe9 && ((opcode & 0xf0) != 0x80 || bytes[at - 1] != '\x0f'))
                continue;
            const std::uint64_t target =
                address + at + size + static_cast<std::uint64_t>(number_at<std::int32_t>(bytes, at + 1));
            const auto after = std::ranges::upper_bound(within, target, {}, &protocol::Range::start);
            if (after != within.begin() && std::prev(after)->contains(target))
                targets.push_back(target);
        }
    }
    std::ranges::sort(targets);
    return targets;
}

std::vector<PlacedInstruction> decode_function(const ModuleCode& module, protocol::Range function,
                                               std::string_view code, const std::vector<std::uint64_t>& far_targets) {
    std::vector<PlacedInstruction> all;
    std::vector<std::uint64_t> targets(std::ranges::lower_bound(far_targets, function.start),
                                       std::ranges::lower_bound(far_targets, function.end));
    targets.push_back(function.start);
    std::vector<std::uint64_t> tables;
    bool has_switch = false;
    for (std::size_t offset = 0; offset < code.size(); offset += all.back().bytes.size()) {
        const Instruction instruction(code.substr(offset));
        const bool is_inside = function.contains(function.start + offset);
        if (!instruction.valid && is_inside)
            return {};
        PlacedInstruction next = instruction.valid ? place(instruction, function.start + offset,
                                                           code.substr(offset, instruction.decoded.length))
                                                   : PlacedInstruction{};
        if (!is_inside && !next.is_padding)
            break;
        next.needs_hook = next.needs_hook && !code.substr(0, offset).ends_with(hooked_mark);
        targets.push_back(next.target);
        if (next.form == Form::RelativeOperand && instruction.decoded.mnemonic == ZYDIS_MNEMONIC_LEA)
            tables.push_back(next.target);
        else if (instruction.decoded.raw.disp.size == 32 && instruction.decoded.raw.sib.scale != 0)
            tables.push_back(static_cast<std::uint64_t>(instruction.decoded.raw.disp.value));
        has_switch = has_switch || (instruction.decoded.mnemonic == ZYDIS_MNEMONIC_JMP && next.form == Form::Free);
        all.push_back(next);
    }
    for (const std::uint64_t table : has_switch ? tables : std::vector<std::uint64_t>())
        for_each_case(module, function, table, [&](std::uint64_t target) { targets.push_back(target); });
    for (const std::uint64_t target : targets)
        if (const auto after = std::ranges::upper_bound(all, target, {}, &PlacedInstruction::address);
            after != all.begin() && std::prev(after)->address == target)
            std::prev(after)->is_entered = true;
    return all;
}

} // namespace unravel::runtime::processor
