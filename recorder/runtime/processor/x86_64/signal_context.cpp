#include "recorder/runtime/processor/signal_context.hpp"

#include <algorithm>

namespace unravel::runtime::processor {
namespace {

// Bits of RFLAGS.
constexpr greg_t trap_flag = 0x100;
constexpr greg_t resume_flag = 0x10000;

} // namespace

Address SignalContext::pc() const {
    return static_cast<Address>(context_.uc_mcontext.gregs[REG_RIP]);
}

Address SignalContext::stack_pointer() const {
    return static_cast<Address>(context_.uc_mcontext.gregs[REG_RSP]);
}

void SignalContext::skip(std::size_t instruction_size) {
    context_.uc_mcontext.gregs[REG_RIP] += static_cast<greg_t>(instruction_size);
}

Address SignalContext::return_address() const {
    return *pointer_to<Address>(stack_pointer());
}

Registers SignalContext::registers() const {
    static_assert(register_count == REG_EFL + 1);
    Registers registers;
    std::copy_n(context_.uc_mcontext.gregs, registers.size(), registers.begin());
    registers[REG_EFL] &= ~static_cast<std::uint64_t>(trap_flag | resume_flag);
    return registers;
}

std::uint64_t SignalContext::general_register(std::uint8_t number) const {
    constexpr std::array places{REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI,
                                REG_R8,  REG_R9,  REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15};
    return static_cast<std::uint64_t>(context_.uc_mcontext.gregs[places[number]]);
}

bool SignalContext::single_steps() const {
    return (context_.uc_mcontext.gregs[REG_EFL] & trap_flag) != 0;
}

void SignalContext::set_single_stepping(bool on) {
    greg_t& flags = context_.uc_mcontext.gregs[REG_EFL];
    flags = on ? flags | trap_flag : flags & ~trap_flag;
}

void SignalContext::return_to(const Context& hook) {
    constexpr std::array callee_saved{REG_RBX, REG_RBP, REG_R12, REG_R13, REG_R14, REG_R15};
    greg_t* const registers = context_.uc_mcontext.gregs;
    for (std::size_t index = 0; index < callee_saved.size(); ++index)
        registers[callee_saved[index]] = static_cast<greg_t>(hook.callee_saved[index]);
    registers[REG_RIP] = *pointer_to<greg_t>(hook.stack_pointer);
    registers[REG_RSP] = static_cast<greg_t>(hook.stack_pointer) + greg_t{sizeof(Address)};
}

long SignalContext::system_call_argument(std::size_t index) const {
    constexpr std::array arguments{REG_RDI, REG_RSI, REG_RDX, REG_R10, REG_R8, REG_R9};
    return context_.uc_mcontext.gregs[arguments[index]];
}

void SignalContext::set_system_call_result(long result) {
    context_.uc_mcontext.gregs[REG_RAX] = result;
}

} // namespace unravel::runtime::processor
