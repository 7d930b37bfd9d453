#include "recorder/runtime/step/hidden_spin.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/processor/stand_ins.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/instructions.hpp"
#include "recorder/runtime/system/modules.hpp"

namespace unravel::runtime {
namespace {

using protocol::Effect;

/// Three rounds of a loop that calls a few functions, in code that was not optimised.
constexpr std::uint32_t most_steps = 400;
/// The part of the stack around the loop's frame that is compared as a whole. A store above it must change nothing.
constexpr std::size_t stack_below = 128;
constexpr std::size_t stack_above = 1024;

struct SpinCheck {
    std::uint32_t steps_left = 0;
    std::uint32_t steps_in_round = 0;

    // The head of the loop: the lowest instruction in the outermost frame so far.
    Address pc = 0;
    Address stack_pointer = 0;
    processor::Registers registers{};
    std::uint64_t stack = 0;

    processor::MemoryUse store; ///< Of the last instruction.
    std::uint64_t before_store = 0;
    bool has_changed_memory = false;
};

[[gnu::tls_model("initial-exec")]] constinit thread_local SpinCheck check;

protocol::Range compared_stack(const Thread& self, Address stack_pointer) {
    // Of a coroutine's stack, only this page is known to be there.
    const Address end = self.stack.contains(stack_pointer) ? self.stack.end : round_up(stack_pointer + 1, page_size);
    return {stack_pointer - stack_below, std::min(stack_pointer + stack_above, end)};
}

/// Returns whether the thread is at the head again, and all is as it was.
bool comes_round(const Thread& self, const processor::SignalContext& context) {
    const Address stack_pointer = context.stack_pointer();
    if (stack_pointer < check.stack_pointer || (stack_pointer == check.stack_pointer && context.pc() > check.pc))
        return false;
    const protocol::Range range = compared_stack(self, stack_pointer);
    const std::uint64_t stack = hash_bytes(pointer_to(range.start), range.end - range.start);
    const bool is_same = check.registers == context.registers() && check.stack == stack && !check.has_changed_memory;
    // After its step it is often still stuck, so the stepping goes on for a few rounds.
    const std::uint32_t steps_left = is_same ? 3 * check.steps_in_round + 1 : check.steps_left;
    check = {steps_left, 0, context.pc(), stack_pointer, context.registers(), stack};
    return is_same;
}

} // namespace

bool looks_for_hidden_spins() {
    // A loop that another process can end would make more steps in one run than in the next.
    return !protocol::is_parallel(session.plan().mode) && session.channel->extension().has_blind_spots &&
           !session.shares_memory;
}

void begin_spin_check() {
    check = {.steps_left = most_steps};
}

bool step_through_hidden_spin(const Thread& self, const processor::SignalContext& context) {
    const Address pc = context.pc();
    if (check.steps_left-- == 0 || !is_managed() || is_runtime_code(pc) || is_c_library(pc))
        return false;
    const auto stored = [] { return digest(check.store.address, static_cast<std::uint32_t>(check.store.size)); };
    check.has_changed_memory = check.has_changed_memory || stored() != check.before_store;
    ++check.steps_in_round;
    if (comes_round(self, context)) {
        submit({.kind = Kind::Yield, .pc = pc + 1, .value = 1});
    }
    const protocol::CodeFacts facts = facts_of_instruction(pc);
    const bool stores =
        facts.effect == Effect::Store || facts.effect == Effect::Update || facts.effect == Effect::AtomicUpdate;
    const protocol::Range own_frames{context.stack_pointer() - stack_below,
                                     compared_stack(self, check.stack_pointer).end};
    check.store = stores ? processor::memory_of(facts, context) : processor::MemoryUse{};
    if (own_frames.contains(check.store.address))
        check.store = {};
    check.before_store = stored();
    return facts.is_plain;
}

} // namespace unravel::runtime
