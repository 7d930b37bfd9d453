#include "recorder/runtime/processor/stand_ins.hpp"

#include "recorder/runtime/processor/processor.hpp"
#include "recorder/runtime/processor/signal_context.hpp"
#include "recorder/runtime/processor/thread_pointer.hpp"
#include "recorder/runtime/processor/x86_64/hook_code.hpp"

#include <bit>
#include <cstring>

extern "C" void unravel_inline_instruction();

namespace unravel::runtime::processor {

using protocol::CodeFacts;
using protocol::Effect;
using protocol::Operand;

/// As stand_ins.S has pushed them. It restores them afterwards.
struct SavedRegisters {
    std::array<std::uint64_t, 16> general;
    std::uint64_t flags;
    std::uint64_t frame_pointer;
    Address return_address;
};

namespace {

// Bits of RFLAGS.
constexpr std::uint64_t carry_flag = 0x1;
constexpr std::uint64_t direction_flag = 0x400;
constexpr std::uint64_t arithmetic_flags = 0x8d5;

template <class Registers>
MemoryUse memory_at(const CodeFacts& facts, Address instruction, Registers value_of) {
    const Operand& operand = facts.operand;
    auto address = static_cast<Address>(operand.displacement);
    if (operand.base != Operand::no_register)
        address += operand.base == Rip ? instruction + facts.length : value_of(operand.base);
    if (operand.index != Operand::no_register)
        address += value_of(operand.index) * operand.scale;
    if (operand.is_thread_local)
        address += own_handle();
    if (operand.bit_number != Operand::no_register) {
        // The number is signed, and as wide as the word.
        const unsigned bits = 8U * facts.memory_size;
        const std::int64_t number =
            static_cast<std::int64_t>(value_of(operand.bit_number) << (64 - bits)) >> (64 - bits);
        address += static_cast<Address>(number >> std::countr_zero(bits)) * facts.memory_size;
    }
    return {address, facts.effect == Effect::Copy ? value_of(Rsi) : 0,
            facts.memory_size * (operand.is_repeated ? value_of(Rcx) : 1)};
}

void set_cycle_count(SavedRegisters& registers, std::uint64_t cycles) {
    registers.general[Rax] = cycles & UINT32_MAX;
    registers.general[Rdx] = cycles >> 32;
}

void add_to_distance(Address place, std::uint64_t amount) {
    std::uint32_t distance = 0;
    std::memcpy(&distance, pointer_to(place), sizeof(distance));
    distance += static_cast<std::uint32_t>(amount);
    std::memcpy(pointer_to(place), &distance, sizeof(distance));
}

} // namespace

Address NextInstruction::address() const {
    return pc() + hooked_mark.size();
}

Address NextInstruction::pc() const {
    return registers_.return_address;
}

MemoryUse NextInstruction::memory(const CodeFacts& facts) const {
    MemoryUse use = memory_at(facts, address(), [&](std::uint8_t number) { return registers_.general[number]; });
    if (facts.operand.is_repeated && (registers_.flags & direction_flag) != 0) {
        use.address -= use.size - facts.memory_size;
        use.source -= use.source != 0 ? use.size - facts.memory_size : 0;
    }
    return use;
}

long NextInstruction::system_call_number() const {
    return static_cast<int>(registers_.general[Rax]);
}

std::array<long, 6> NextInstruction::system_call_arguments() const {
    const auto of = [&](RegisterNumber number) { return static_cast<long>(registers_.general[number]); };
    return {of(Rdi), of(Rsi), of(Rdx), of(R10), of(R8), of(R9)};
}

void NextInstruction::replace(const CodeFacts& facts, std::uint64_t result, std::uint64_t second_result) {
    registers_.return_address = address() + facts.length;
    if (facts.effect == Effect::CycleCount || facts.effect == Effect::CycleCountAndProcessor)
        set_cycle_count(registers_, result);
    if (facts.effect == Effect::CycleCountAndProcessor)
        registers_.general[Rcx] = second_result & UINT32_MAX;
    if (facts.effect == Effect::RandomNumber)
        registers_.flags = (registers_.flags & ~arithmetic_flags) | carry_flag;
    if (facts.operand.result == Operand::no_register)
        return;
    // Writing four bytes of a register clears the rest, and writing two does not.
    std::uint64_t& target =
        facts.operand.result == Rbp ? registers_.frame_pointer : registers_.general[facts.operand.result];
    target = facts.memory_size == 2   ? (target & ~std::uint64_t{UINT16_MAX}) | (result & UINT16_MAX)
             : facts.memory_size == 4 ? result & UINT32_MAX
                                      : result;
}

MemoryUse memory_of(const CodeFacts& facts, const SignalContext& context) {
    return memory_at(facts, context.pc(), [&](std::uint8_t number) { return context.general_register(number); });
}

void link_trampolines(Address trampolines, std::span<const std::uint32_t> links, Address bias) {
    *pointer_to<StandInTable>(trampolines) = {reinterpret_cast<Address>(&unravel_inline_instruction),
                                              reinterpret_cast<Address>(&on_allocator_call)};
    for (const std::uint32_t link : links)
        add_to_distance(trampolines + link, bias - trampolines);
}

void write_jump(Address from, Address to, bool is_short) {
    const std::size_t size = is_short ? 2 : 5;
    const Address distance = to - (from + size);
    *pointer_to<std::uint8_t>(from) = is_short ? 0xeb : 0xe9;
    std::memcpy(pointer_to(from + 1), &distance, size - 1);
}

// stand_ins.S calls these.

extern "C" void unravel_on_mfence(const SavedRegisters& registers) {
    on_full_fence(registers.return_address);
}

extern "C" void unravel_on_pause(const SavedRegisters& registers) {
    on_spin_hint(registers.return_address);
    relax();
}

extern "C" void unravel_on_rdtsc(SavedRegisters& registers) {
    set_cycle_count(registers, on_cycle_count(cycle_count()));
}

extern "C" void unravel_on_rdtscp(SavedRegisters& registers) {
    registers.general[Rcx] = on_processor_number(processor_number()) & UINT32_MAX;
    unravel_on_rdtsc(registers);
}

} // namespace unravel::runtime::processor
