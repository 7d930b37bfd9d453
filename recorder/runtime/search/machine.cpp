#include "recorder/runtime/search/machine.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/backends/guard.hpp"
#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/models/c11_history.hpp"
#include "recorder/runtime/search/dependence.hpp"
#include "recorder/runtime/search/memory_states.hpp"
#include "recorder/runtime/search/passages.hpp"
#include "recorder/runtime/search/thread_states.hpp"
#include "recorder/runtime/search/twins.hpp"
#include "recorder/runtime/search/unseen_accesses.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <utility>

namespace unravel::runtime {
namespace {

using protocol::Halt;

constinit Interner histories;
std::uint32_t loaded_history = UINT32_MAX;

bool has_history() {
    return session.memory_model == trace::MemoryModel::C11;
}

/// `mover` is the thread that has run, if one has.
State save_state(std::uint32_t memory, const Thread* mover, bool touches_threads) {
    State state{.memory = memory, .thread_count = static_cast<std::uint32_t>(all_threads().size())};
    for (const Thread* thread : all_threads())
        state.threads[thread->slot] = save_thread(*thread, thread != mover && !touches_threads);
    if (has_history()) {
        c11::forget_ordered_accesses();
        c11::collect_garbage();
        state.history = loaded_history = histories.intern(c11::save()).id;
    }
    return state;
}

/// The threads have been stopped where they cannot be saved, or need not be.
void forget_run() {
    save_memory();
    for (const Thread* thread : all_threads())
        forget_thread(*thread);
    loaded_history = UINT32_MAX;
}

void run_steps(const State& state, Thread& thread, const Choices& choices, GraphPlace place, MadeMove& made) {
    load_state(state);
    MoveInProgress& progress = begin_move(thread);
    progress.move.choices = choices;
    progress.place = place;
    captured_output().clear();
    const std::uint64_t step = thread.step;
    made.halt = run_fiber(thread);
    end_move(thread);
    static_cast<MoveInProgress&>(made) = progress;
    made.move.steps = static_cast<std::uint32_t>(thread.step - step);
    place_sightings(place.node, made.move);
    made.output = captured_output().bytes();
}

} // namespace

State start_machine() {
    histories.clear();
    start_memory_states();
    start_thread_states();
    start_sharing();
    start_unseen_accesses();
    return save_state(save_memory().id, nullptr, true);
}

void load_state(const State& state) {
    load_memory(state.memory);
    UNRAVEL_CHECK(all_threads().size() == state.thread_count);
    for (Thread* thread : all_threads())
        load_thread(*thread, state.threads[thread->slot]);
    if (has_history() && std::exchange(loaded_history, state.history) != state.history)
        c11::restore(histories.at(state.history));
}

Prospect prospect_now(const Thread& thread) {
    const Operation& operation = thread.operation;
    const bool is_blocked = !attempt_now(thread) && waits_for_ever(thread);
    const bool enabled = is_enabled(thread);
    return {.requested_section = thread.requested_section,
            .wanted_lock =
                operation.kind == Kind::Lock && !operation.shared && waits_for_ever(thread) ? operation.address : 0,
            .known_locks = thread.known_locks,
            .holder = is_blocked && operation.holder != nullptr ? operation.holder(thread) : trace::no_thread,
            .enablers = is_blocked && reduces_orders() ? enablers_of(thread) : 0,
            .kin = thread.kin,
            .unseen_accesses = thread.unseen_accesses,
            .is_known = true,
            .is_enabled = enabled,
            .is_blocked = is_blocked,
            .joins = operation.kind == Kind::Join,
            .has_buffered_stores = !thread.stores.is_empty(),
            .is_newborn = thread.newborn && !leads_to_shared_library(thread),
            .is_in_region = thread.atomic_depth > 0,
            .footprint = enabled && thread.atomic_depth == 0 ? footprint_of(thread) : Footprint{}};
}

MadeMove make_steps(const State& state, std::uint32_t slot, const Choices& choices, GraphPlace place) {
    Thread& thread = *all_fibers()[slot];
    MadeMove made;
    for (run_steps(state, thread, choices, place, made); repeat_move_for_passages();
         run_steps(state, thread, choices, place, made))
        forget_run();
    if (made.halt != Halt::None) {
        made.rivals = every_thread;
        forget_run();
        return made;
    }
    const SavedMemory memory = save_memory();
    if (reduces_orders()) {
        made.rivals |= rivals_of_any_move(thread) | (memory.changed_library ? rivals_in_libraries(thread) : 0);
        made.rivals &= ~only(slot);
        const bool is_quiet = made.rivals == 0 && !memory.changed_library;
        thread.kin = made.starts && thread.is_running() && made.move.choice_count == 0 && !memory.changed_library &&
                             thread.unseen_accesses == 0
                         ? kin_of(thread, made.move.steps)
                         : 0;
        check_twins_after_move(thread, made.joins ? std::optional(is_quiet) : std::nullopt);
    }
    made.next = save_state(memory.id, &thread, made.touches_threads);
    return made;
}

MadeMove make_flush(const State& state, std::uint32_t slot) {
    load_state(state);
    Thread& thread = *all_fibers()[slot];
    const StoreBuffer::Entry entry = thread.stores.entries().front();
    const std::uint64_t before = digest(entry.address, entry.size);
    thread.stores.flush_oldest();
    const bool changed = digest(entry.address, entry.size) != before;
    MadeMove made;
    made.move = {.flushed_address = stable_address(entry.address),
                 .thread = static_cast<std::uint8_t>(slot),
                 .changes_memory = changed,
                 .works = changed};
    if (reduces_orders())
        made.rivals = rivals_for(thread, entry.address, entry.size, true) | rivals_of_any_move(thread);
    made.next = save_state(save_memory().id, &thread, false);
    return made;
}

bool next_choices(Choices& choices, const MadeMove& made) {
    for (std::size_t index = made.move.choice_count; index-- > 0;) {
        if (++choices[index] < made.bounds[index])
            return true;
        choices[index] = 0;
    }
    return false;
}

std::size_t size_of_machine_states() {
    return histories.memory() + size_of_memory_states() + size_of_thread_states() + size_of_sharing();
}

} // namespace unravel::runtime
