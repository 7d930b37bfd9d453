// Instructions of inline assembly, and those in libraries that a patch has hooked.
//
// The program runs the instruction itself after the hook, so an access is a deferred operation. It has the order that
// x86 gives it: a load acquires, a store releases, and a locked instruction is a full fence too.
#include "recorder/runtime/system/instructions.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/hooks/system_calls.hpp"
#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/processor/stand_ins.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/modules.hpp"

#include <cerrno>
#include <cstring>
#include <sys/random.h>

namespace unravel::runtime {
namespace {

using processor::MemoryUse;
using processor::NextInstruction;
using protocol::Effect;

/// The processor makes a wider access in parts, unless it is locked. Such an access moves data, and orders nothing.
constexpr std::uint64_t widest_ordered = 8;
/// A library spins with many hints between two looks at what it waits for, so a step for each would only make the trace
/// longer. Fewer steps change nothing but how soon the thread gives way.
constexpr std::uint32_t library_hints_per_step = 16;

void note_old_value(Thread& self) {
    self.atomic = {};
    std::memcpy(&self.atomic.found, pointer_to(self.operation.address), self.operation.size);
}

/// The instruction is about to load again, and has to find what its first step did. That loses any store in between.
void restore_loaded_value(Thread& self) {
    note_old_value(self);
    std::memcpy(pointer_to(self.operation.address), &self.operation.value, self.operation.size);
}

Operation access(Kind kind, const MemoryUse& memory, Address pc) {
    Operation operation{.kind = kind,
                        .pc = pc,
                        .address = memory.address,
                        .size = static_cast<std::uint32_t>(std::min<std::uint64_t>(memory.size, UINT32_MAX)),
                        .source = memory.source,
                        .deferred = true};
    if (kind != Kind::Rmw && memory.size > widest_ordered)
        return operation;
    operation.order = kind == Kind::Read ? Order::Acquire : kind == Kind::Write ? Order::Release : Order::SeqCst;
    operation.apply = note_old_value;
    operation.is_assembly = true;
    if (kind == Kind::Rmw)
        operation.fence_before = operation.fence_after = Order::SeqCst;
    return operation;
}

void update_in_two_steps(Thread& self, const MemoryUse& memory, Address pc) {
    Operation store = access(Kind::Write, memory, pc);
    if (store.is_assembly) {
        perform(self, access(Kind::Read, memory, pc));
        store.value = load_scalar(memory.address, store.size);
        store.apply = restore_loaded_value;
        settle(self);
    }
    perform(self, store);
}

void move_string(Thread& self, const MemoryUse& memory, Address pc) {
    Operation operation = access(Kind::Write, memory, pc);
    operation.order = Order::Plain;
    operation.apply = nullptr;
    operation.is_assembly = false;
    if (memory.size != 0)
        perform(self, operation);
}

void fence(Thread& self, Order order, Address pc) {
    perform(self, {.kind = Kind::Fence, .order = order, .pc = pc});
}

std::uint64_t give_spin_hint(Thread& self, Address pc, std::uint64_t = 0, std::uint64_t = 0, std::uint64_t = 0) {
    settle(self);
    if (is_instrumented(pc) || session.verifies || self.hints.add(self.step) == library_hints_per_step)
        perform(self, {.kind = Kind::Yield, .pc = pc, .value = 1});
    return 0;
}

/// Returns 1 if the instruction is a question for the machine, which is still to be answered.
std::uint64_t make_steps(Thread& self, Address registers, std::uint64_t, std::uint64_t, std::uint64_t) {
    settle(self);
    NextInstruction instruction(*pointer_to<processor::SavedRegisters>(registers));
    const protocol::CodeFacts facts = facts_of_instruction(instruction.address());
    const Address pc = instruction.pc();
    const MemoryUse memory = instruction.memory(facts);
    switch (facts.effect) {
    case Effect::None:
        break;
    case Effect::Load:
        perform(self, access(Kind::Read, memory, pc));
        break;
    case Effect::Store:
        perform(self, access(Kind::Write, memory, pc));
        break;
    case Effect::Update:
        update_in_two_steps(self, memory, pc);
        break;
    case Effect::AtomicUpdate:
        // A local is nearly always a dummy, whose accesses no trace keeps. The fence is what was meant.
        if (self.stack.contains(memory.address))
            fence(self, Order::SeqCst, pc);
        perform(self, access(Kind::Rmw, memory, pc));
        break;
    case Effect::Copy:
    case Effect::Fill:
        move_string(self, memory, pc);
        break;
    case Effect::LoadFence:
        fence(self, Order::Acquire, pc);
        break;
    case Effect::StoreFence:
        fence(self, Order::Release, pc);
        break;
    case Effect::FullFence:
        fence(self, Order::SeqCst, pc);
        break;
    case Effect::SpinHint:
        give_spin_hint(self, pc);
        instruction.replace(facts);
        break;
    case Effect::CycleCount:
        // A library that backs off for some cycles may never get to its hint, since each reading here takes longer.
        if (!is_instrumented(pc))
            give_spin_hint(self, pc);
        return 1;
    default:
        return 1;
    }
    return 0;
}

void make_system_call(NextInstruction& instruction, const protocol::CodeFacts& facts) {
    const long number = instruction.system_call_number();
    if (needs_own_registers(number))
        return;
    const int error = errno;
    const long result = as_kernel_result(system_call(number, instruction.system_call_arguments(), instruction.pc()));
    errno = error;
    instruction.replace(facts, static_cast<std::uint64_t>(result));
}

std::uint64_t random_number() {
    std::uint64_t number = 0;
    ::getrandom(&number, sizeof(number), 0);
    return number;
}

/// These go through other hooks, and so stay on the program's stack.
[[gnu::noinline]] void answer(NextInstruction instruction) {
    protocol::CodeFacts facts;
    in_runtime([&](Thread&) { facts = facts_of_instruction(instruction.address()); });
    if (facts.effect == Effect::SystemCall) {
        make_system_call(instruction, facts);
    } else if (facts.effect == Effect::RandomNumber) {
        instruction.replace(facts, random_number());
    } else if (facts.effect == Effect::CycleCount) {
        instruction.replace(facts, processor::on_cycle_count(processor::cycle_count()));
    } else {
        const std::uint64_t number = processor::on_processor_number(processor::processor_number());
        instruction.replace(
            facts,
            facts.effect == Effect::ProcessorNumber ? number : processor::on_cycle_count(processor::cycle_count()),
            number);
    }
}

} // namespace

void processor::on_spin_hint(Address pc) {
    if (is_managed())
        enter_runtime<give_spin_hint>(*current_thread, pc);
}

void processor::on_instruction(SavedRegisters& registers) {
    if (enter_runtime<make_steps>(*current_thread, address_of(&registers)) != 0)
        answer(NextInstruction(registers));
}

} // namespace unravel::runtime
