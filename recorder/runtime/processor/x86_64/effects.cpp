// What an instruction does to memory and to the order of threads, and what it asks of the machine.
#include "recorder/runtime/processor/x86_64/hook_code.hpp"
#include "recorder/runtime/processor/x86_64/instruction.hpp"

#include <algorithm>
#include <climits>

namespace unravel::runtime::processor {
namespace {

using protocol::CodeFacts;
using protocol::Effect;
using protocol::Operand;

std::uint8_t number_of(ZydisRegister name) {
    if (name == ZYDIS_REGISTER_NONE)
        return Operand::no_register;
    if (name == ZYDIS_REGISTER_RIP)
        return Rip;
    return static_cast<std::uint8_t>(
        ZydisRegisterGetId(ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, name)));
}

Effect effect_by_name(ZydisMnemonic mnemonic) {
    switch (mnemonic) {
    case ZYDIS_MNEMONIC_LFENCE:
        return Effect::LoadFence;
    case ZYDIS_MNEMONIC_SFENCE:
        return Effect::StoreFence;
    case ZYDIS_MNEMONIC_MFENCE:
        return Effect::FullFence;
    // The last two are waits that the processor may end at any time.
    case ZYDIS_MNEMONIC_PAUSE:
    case ZYDIS_MNEMONIC_TPAUSE:
    case ZYDIS_MNEMONIC_UMWAIT:
        return Effect::SpinHint;
    case ZYDIS_MNEMONIC_SYSCALL:
        return Effect::SystemCall;
    case ZYDIS_MNEMONIC_RDTSC:
        return Effect::CycleCount;
    case ZYDIS_MNEMONIC_RDTSCP:
        return Effect::CycleCountAndProcessor;
    case ZYDIS_MNEMONIC_RDPID:
        return Effect::ProcessorNumber;
    case ZYDIS_MNEMONIC_RDRAND:
    case ZYDIS_MNEMONIC_RDSEED:
        return Effect::RandomNumber;
    default:
        return Effect::None;
    }
}

/// It only gives the cache a hint, or touches just the parts of its operand that a mask picks.
bool may_leave_operand_alone(const ZydisDecodedInstruction& instruction) {
    const std::string_view name = ZydisMnemonicGetString(instruction.mnemonic);
    return name == "nop" || name.starts_with("prefetch") || name.starts_with("clflush") || name == "clwb" ||
           name == "cldemote" || name.find("maskmov") != std::string_view::npos ||
           instruction.avx.mask.reg > ZYDIS_REGISTER_K0;
}

/// Such an update changes no variable, so all that it does is to drain the store buffer.
bool is_only_a_fence(const Instruction& instruction, const ZydisDecodedOperand& place) {
    const ZydisMnemonic name = instruction.decoded.mnemonic;
    const ZydisDecodedOperand& source = instruction.all_operands[1];
    const bool changes_nothing = (name == ZYDIS_MNEMONIC_ADD || name == ZYDIS_MNEMONIC_OR ||
                                  name == ZYDIS_MNEMONIC_SUB || name == ZYDIS_MNEMONIC_XOR) &&
                                 source.type == ZYDIS_OPERAND_TYPE_IMMEDIATE && source.imm.value.u == 0;
    return place.mem.index == ZYDIS_REGISTER_NONE && place.mem.base == ZYDIS_REGISTER_RSP &&
           (changes_nothing || place.mem.disp.value < 0);
}

void note_string(const Instruction& instruction, CodeFacts& facts) {
    const std::string_view name = ZydisMnemonicGetString(instruction.decoded.mnemonic);
    facts.effect = name.starts_with("movs") ? Effect::Copy : name.starts_with("stos") ? Effect::Fill : Effect::None;
    facts.operand = {.base = Rdi, .is_repeated = (instruction.decoded.attributes & ZYDIS_ATTRIB_HAS_REP) != 0};
}

void note_access(const Instruction& instruction, const ZydisDecodedOperand& place, CodeFacts& facts) {
    constexpr int largest_register = 64;
    if (place.mem.type != ZYDIS_MEMOP_TYPE_MEM || place.mem.segment == ZYDIS_REGISTER_GS || place.size < CHAR_BIT ||
        place.size > largest_register * CHAR_BIT || may_leave_operand_alone(instruction.decoded))
        return;
    const bool loads = (place.actions & ZYDIS_OPERAND_ACTION_MASK_READ) != 0;
    const bool stores = (place.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0;
    if (is_locked(instruction.decoded))
        facts.effect = is_only_a_fence(instruction, place) ? Effect::FullFence : Effect::AtomicUpdate;
    else
        facts.effect = loads && stores ? Effect::Update : stores ? Effect::Store : Effect::Load;
    facts.memory_size = static_cast<std::uint8_t>(place.size / CHAR_BIT);
    facts.operand = {.displacement = place.mem.disp.value,
                     .base = number_of(place.mem.base),
                     .index = number_of(place.mem.index),
                     .scale = place.mem.scale,
                     .is_thread_local = place.mem.segment == ZYDIS_REGISTER_FS};
    const ZydisMnemonic name = instruction.decoded.mnemonic;
    if (const ZydisDecodedOperand& bit = instruction.all_operands[1];
        bit.type == ZYDIS_OPERAND_TYPE_REGISTER && (name == ZYDIS_MNEMONIC_BT || name == ZYDIS_MNEMONIC_BTC ||
                                                    name == ZYDIS_MNEMONIC_BTR || name == ZYDIS_MNEMONIC_BTS))
        facts.operand.bit_number = number_of(bit.reg.value);
}

} // namespace

bool is_locked(const ZydisDecodedInstruction& instruction) {
    constexpr ZyanU8 register_operand = 3;
    return (instruction.attributes & ZYDIS_ATTRIB_HAS_LOCK) != 0 ||
           (instruction.mnemonic == ZYDIS_MNEMONIC_XCHG && (instruction.attributes & ZYDIS_ATTRIB_HAS_MODRM) != 0 &&
            instruction.raw.modrm.mod != register_operand);
}

void note_effect(const Instruction& instruction, CodeFacts& facts) {
    facts.effect = effect_by_name(instruction.decoded.mnemonic);
    if (facts.effect == Effect::SystemCall) {
        facts.operand.result = Rax;
    } else if (facts.effect == Effect::ProcessorNumber || facts.effect == Effect::RandomNumber) {
        facts.operand.result = number_of(instruction.all_operands[0].reg.value);
        facts.memory_size = static_cast<std::uint8_t>(instruction.all_operands[0].size / CHAR_BIT);
    }
    if (facts.effect != Effect::None || instruction.decoded.address_width != 64)
        return;
    const auto named = std::ranges::find_if(instruction.operands(), [](const ZydisDecodedOperand& operand) {
        return is_memory(operand) && operand.visibility == ZYDIS_OPERAND_VISIBILITY_EXPLICIT;
    });
    if (instruction.decoded.meta.category == ZYDIS_CATEGORY_STRINGOP)
        note_string(instruction, facts);
    else if (named != instruction.operands().end())
        note_access(instruction, *named, facts);
}

} // namespace unravel::runtime::processor
