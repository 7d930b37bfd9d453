#include "recorder/runtime/search/twins.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/primitives/heap.hpp"
#include "recorder/runtime/search/dependence.hpp"
#include "recorder/runtime/search/interner.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <bit>

namespace unravel::runtime {
namespace {

constinit Interner kins;
constinit ByteWriter writer;
/// For each slot, all that it has been seen to be the twin of, directly or not, and itself. 0 if there is none.
std::array<ThreadSet, protocol::max_verified_threads> families;
std::array<std::optional<void*>, protocol::max_verified_threads> results; ///< By the eldest of a family.
ThreadSet have_twins = 0;
ThreadSet told_apart = 0;

void tell_apart(ThreadSet family) {
    if ((family & ~told_apart) == 0)
        return;
    told_apart |= family;
    have_twins &= ~family;
    for (ThreadSet left = family; left != 0; left &= left - 1)
        families[std::countr_zero(left)] = 0;
    break_reliance();
}

bool is_partly_joined(ThreadSet family) {
    bool has_joined = false;
    bool has_other = false;
    for (const Thread* thread : all_threads())
        if ((family & only(thread->slot)) != 0)
            (thread->life == Life::Unused && !thread->detached ? has_joined : has_other) = true;
    return has_joined && has_other;
}

} // namespace

std::uint16_t kin_of(const Thread& thread, std::uint32_t steps) {
    // Under C11 the younger knows more of what its parent did.
    if (!reduces_orders() || session.memory_model == trace::MemoryModel::C11 || (told_apart & only(thread.slot)) != 0)
        return 0;
    if (kins.size() == 0)
        kins.clear();
    writer.clear();
    ThreadState state = thread;
    state.random = Random(0);
    const Address argument = address_of(thread.routine_argument);
    if (is_started_by_std_thread(thread) && protocol::zone_of(argument) == protocol::Zone::Heap) {
        const BlockHeader& block = pointer_to<BlockHeader>(argument)[-1];
        if (block.state != BlockHeader::in_use || block.size_class >= Arena::class_count)
            return 0;
        writer.append(thread.routine_argument, Arena::capacity_of(block.size_class));
        state.routine_argument = nullptr;
    }
    writer.put(state, thread.operation.pc, steps);
    writer.put_span(kernel_state_of(thread));
    const std::uint32_t kin = kins.intern(writer.bytes()).id + 1;
    return kin <= UINT16_MAX ? static_cast<std::uint16_t>(kin) : 0;
}

void note_twins(std::uint32_t elder, std::uint32_t younger) {
    const ThreadSet family = families[elder] | families[younger] | only(elder) | only(younger);
    if (family == families[elder] || (family & told_apart) != 0)
        return;
    for (ThreadSet left = family; left != 0; left &= left - 1)
        families[std::countr_zero(left)] = family;
    have_twins |= family;
    // The moves so far were not checked with this in mind.
    break_reliance();
}

bool has_seen_twins() {
    return have_twins != 0;
}

ThreadSet with_twins(ThreadSet threads) {
    for (ThreadSet left = threads & have_twins; left != 0; left &= ~families[std::countr_zero(left)])
        threads |= families[std::countr_zero(left)];
    return threads;
}

void give_up_twins() {
    tell_apart(every_thread);
}

void check_twins_at_step(const Thread& thread) {
    const Operation& operation = thread.operation;
    if (operation.kind == Kind::Cancel || (operation.kind == Kind::Join && operation.blocking != Blocking::Waits))
        tell_apart(families[operation.value]); // On fibers, a thread's number is its slot.
    const ThreadSet family = families[thread.slot];
    if (operation.kind != Kind::Finish || family == 0 || thread.detached)
        return;
    std::optional<void*>& result = results[std::countr_zero(family)];
    if (result.value_or(thread.result) != thread.result)
        tell_apart(family);
    result = thread.result;
}

void check_twins_after_move(const Thread& thread, std::optional<bool> joined_quietly) {
    if (thread.has_asked_its_identity)
        tell_apart(families[thread.slot]);
    const bool goes_on_joining =
        thread.is_running() && thread.operation.kind == Kind::Join && thread.operation.blocking == Blocking::Waits;
    if (!joined_quietly || (*joined_quietly && goes_on_joining))
        return;
    for (const ThreadSet family : families)
        if (family != 0 && is_partly_joined(family))
            tell_apart(family);
}

} // namespace unravel::runtime
