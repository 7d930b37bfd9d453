// Instructions that touch memory, order it or read the machine, and that no compiler instruments. A call of a stand-in
// takes the place of some (see compiler/instructions.s). It comes before others, put there by our assembler (see
// recorder/assembler/) or by a patch (see patch_planner.hpp). The stand-in keeps every register, and tells the runtime
// through the functions here whose names begin with "on", which the hooks define.
#pragma once

#include "recorder/protocol/code_query.hpp"
#include "recorder/protocol/patch.hpp"
#include "recorder/runtime/base/types.hpp"

#include <span>

namespace unravel::runtime::processor {

struct SavedRegisters;
class SignalContext;

/// The memory that an instruction is about to use.
struct MemoryUse {
    Address address = 0;
    Address source = 0; ///< Of a copy.
    std::uint64_t size = 0;
};

/// An instruction that its thread is about to run.
class NextInstruction {
public:
    explicit NextInstruction(SavedRegisters& registers) : registers_(registers) {}

    Address address() const;
    /// The return address of the stand-in, which has the instruction's line.
    Address pc() const;
    MemoryUse memory(const protocol::CodeFacts& facts) const;
    long system_call_number() const;
    std::array<long, 6> system_call_arguments() const;
    /// The instruction is not run, and leaves this as its result. The second is the processor beside a cycle count.
    void replace(const protocol::CodeFacts& facts, std::uint64_t result = 0, std::uint64_t second_result = 0);

private:
    SavedRegisters& registers_;
};

/// For the instruction at which a signal has come.
MemoryUse memory_of(const protocol::CodeFacts& facts, const SignalContext& context);

void on_instruction(SavedRegisters& registers) __asm__("unravel_on_instruction");
void on_full_fence(Address pc);
void on_spin_hint(Address pc);
// These return what the program is to see in place of the real value.
std::uint64_t on_cycle_count(std::uint64_t real);
std::uint64_t on_processor_number(std::uint64_t real);

/// A patch leads here from the start of another allocator's function, with its first five arguments.
std::uint64_t on_allocator_call(std::uint64_t, std::uint64_t, std::uint64_t, std::uint64_t, std::uint64_t,
                                const protocol::AllocatorCall* call);
/// What that function would have done.
using AllocatorFunction = std::uint64_t (*)(std::uint64_t, std::uint64_t, std::uint64_t, std::uint64_t, std::uint64_t);
inline AllocatorFunction original_of(const protocol::AllocatorCall* call) {
    return reinterpret_cast<AllocatorFunction>(const_cast<protocol::AllocatorCall*>(call + 1));
}

// For making a patch.
inline constexpr Address reach_of_jump = Address{1} << 31;
/// Connects the trampolines to the stand-ins and to their module.
void link_trampolines(Address trampolines, std::span<const std::uint32_t> links, Address bias);
void write_jump(Address from, Address to, bool is_short);

/// Under --keep-calls, each function of the program leaves its first argument here before its prologue.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local Address
    first_argument __asm__("unravel_first_argument") = 0;

} // namespace unravel::runtime::processor
