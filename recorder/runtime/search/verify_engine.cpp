#include "recorder/runtime/search/verify_engine.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/backends/guard.hpp"
#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/engines/virtual_time.hpp"
#include "recorder/runtime/search/dependence.hpp"
#include "recorder/runtime/search/exposure.hpp"
#include "recorder/runtime/search/races.hpp"
#include "recorder/runtime/search/reach.hpp"
#include "recorder/runtime/search/sharing.hpp"
#include "recorder/runtime/search/timeouts.hpp"
#include "recorder/runtime/search/twins.hpp"
#include "recorder/runtime/search/unseen_accesses.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <utility>

namespace unravel::runtime {
namespace {

using protocol::Halt;

/// Private work that may never end has to be cut somewhere, so that the other threads get their turn. The first cut
/// comes late enough for most work that does end. After it the moves are shorter, since the search may make very many.
constexpr std::uint32_t steps_to_first_cut = 4'000'000;
constexpr std::uint32_t steps_between_cuts = 100'000;
/// What makes states grow without end is changed in short moves, and looking costs time in long ones.
constexpr std::uint32_t most_steps_watched_for_growth = 1000;
/// Where a loop would fill a store buffer without end, the thread has to wait at one of these.
constexpr std::size_t most_buffered_stores = 32;
constexpr std::ptrdiff_t most_buffered_at_one_address = 8;

MoveInProgress progress;

bool buffer_is_full_for(const Thread& thread) {
    const auto entries = thread.stores.entries();
    return thread.operation.buffered &&
           (entries.size() >= most_buffered_stores || !thread.stores.has_room_for(thread.operation.size) ||
            std::ranges::count(entries, thread.operation.address, &StoreBuffer::Entry::address) >=
                most_buffered_at_one_address);
}

/// Whether the pending operation commutes with all that any other thread can ever do, so that no state is needed
/// before it.
bool is_unobservable(const Thread& self) {
    const Operation& operation = self.operation;
    const bool reduces = session.plan().search.reduces;
    if (trace::is_access(operation.kind)) {
        const bool writes = operation.kind != Kind::Read;
        note_address(operation.address, self.slot);
        note_address(operation.source, self.slot);
        const bool may_rely =
            reduces && !(trace::is_atomic(operation.order) && session.memory_model == trace::MemoryModel::C11);
        const bool source_is_private =
            operation.source == 0 || note_access(self, operation.source, operation.size, false, may_rely);
        return note_access(self, operation.address, operation.size, writes, may_rely) && source_is_private &&
               (ender_of_frame(self, operation.address) | ender_of_frame(self, operation.source)) == 0;
    }
    note_pending(self);
    switch (operation.kind) {
    // New memory is the thread's own, unless another could have freed a block for it first.
    case Kind::Heap:
        return operation.shared && note_access(self, operation.address, 1, false, reduces);
    case Kind::Fence:
    case Kind::Yield:
    case Kind::Ignore:
    case Kind::Assert:
    case Kind::Crash:
        return reduces;
    case Kind::Choose:
        return reduces && progress.move.choice_count < 2;
    // Entering early only makes a clash likelier. Who overtakes whom does depend on these two.
    case Kind::Request:
    case Kind::Enter:
        return reduces && session.plan().search.safety_only;
    default:
        return false;
    }
}

/// Whether a loop that does nothing but wait could make this step.
bool is_idle(const Operation& operation, bool changed_shared_memory) {
    if (trace::is_access(operation.kind) || operation.attempt != Attempt::Done)
        return !changed_shared_memory;
    switch (operation.kind) {
    case Kind::Signal:
        return operation.value == trace::no_thread;
    case Kind::Broadcast:
        return operation.value == 0 && !operation.shared;
    case Kind::SemWait:
    case Kind::SemPost:
    case Kind::Spawn:
    case Kind::Enter:
    case Kind::Leave:
    case Kind::Output:
        return false;
    default:
        return true;
    }
}

/// Of what the thread has done since its last step without making one.
ThreadSet rivals_of_last_passages(const Thread& thread) {
    if (!reduces_orders())
        return 0;
    ThreadSet rivals = thread.returned_to != 0 ? exposed_stack(thread.slot).visitors : 0;
    for (const c11::Access& access : unseen_accesses(thread.unseen_accesses))
        rivals |= rivals_for(thread, access.address, access.size, access.writes);
    return rivals;
}

class VerifyEngine final : public Engine {
public:
    void admit(Thread& /*thread*/) override {}

    Attempt await_turn(Thread& self) override {
        if (trace::is_on_descriptor(self.operation.kind) && has_snapshot)
            abort_fiber_run(Halt::SystemCall);
        if (has_snapshot && !self.newborn)
            end_passage(self);
        if (std::exchange(self.newborn, false)) {
            progress.starts = true;
            begin(self);
        } else if (has_snapshot ? !goes_on(self) : may_branch(self)) {
            switch_to_host();
            begin(self);
        } else if (!has_snapshot) {
            self.operation.buffered = false;
            if (!is_enabled(self))
                abort_fiber_run(reach_of(self) == Reach::Inside ? Halt::Failure : Halt::OpenWorld);
        }
        if (has_snapshot)
            begin_passage(self);
        if (tracks_order())
            begin_ordered_access(self);
        if (const std::optional<Attempt> attempt = attempt_now(self))
            return *attempt;
        time_out(self);
        progress.touches_threads = progress.touches_threads || limits_stalls();
        return Attempt::TimedOut;
    }

    void commit(Thread& thread, bool changed_memory) override {
        if (!has_snapshot)
            return;
        const Operation& operation = thread.operation;
        protocol::Move& move = progress.move;
        if (tracks_order())
            end_ordered_access(thread);
        if (changed_memory && (is_observable_ || steps_ < most_steps_watched_for_growth))
            note_stored_value(operation.address, operation.size, progress.place.edge);
        if (is_observable_ || !trace::is_access(operation.kind))
            note_rivals(thread);
        if (thread.slot == 0 && trace::is_load(operation.kind))
            note_load_of_main(thread);
        // An atomic or volatile store is meant for others, even if none is looking.
        const bool changed_shared_memory = changed_memory && (is_observable_ || operation.order != Order::Plain);
        move.works = move.works || !is_idle(operation, changed_shared_memory);
        move.changes_memory = move.changes_memory || changed_shared_memory ||
                              (trace::is_synchronisation(operation.kind) && operation.attempt == Attempt::Done);
        if (operation.kind == Kind::Finish && running_thread_count() == 1)
            forget_stalls();
        move.spawns = move.spawns || operation.kind == Kind::Spawn;
        const bool is_on_queue = traits_of(operation.kind).route == trace::Route::WaitQueue;
        progress.touches_threads = progress.touches_threads || is_on_queue || trace::is_on_thread(operation.kind);
        progress.consults_threads = progress.consults_threads || is_on_queue || operation.kind == Kind::Spawn ||
                                    operation.kind == Kind::Detach || operation.kind == Kind::Cancel ||
                                    operation.kind == Kind::Destroy || (operation.kind == Kind::Enter && move.enters);
        if (operation.kind == Kind::Membarrier)
            progress.touches_threads = progress.consults_threads = true;
        if (operation.kind != Kind::Enter)
            return;
        progress.entered_section = operation.address;
        move.enters = true;
        for (const Thread* other : all_threads())
            if (other->requested_section == operation.address)
                move.overtakes |= protocol::ThreadSet{1} << other->slot;
    }

    void abandon(Thread& /*thread*/) override {}
    void retire(Thread& /*self*/) override { switch_to_host(); }
    void nudge(Thread& /*thread*/) override {}

    std::optional<std::uint32_t> dictate_choice(std::uint32_t bound) override {
        protocol::Move& move = progress.move;
        if (move.choice_count == move.choices.size())
            abort_fiber_run(Halt::Unsupported);
        progress.bounds[move.choice_count] = bound;
        return move.choices[move.choice_count++];
    }

    void note_unfair_choice() override { progress.move.unfair = true; }

    Nanoseconds now() override { return time_in_state(); }
    Nanoseconds read_clock(clockid_t clock) override {
        return VirtualTime::start_of(clock) + time_in_state() + microsecond;
    }
    void clock_was_read(clockid_t clock, Nanoseconds shown) override {
        set_time_in_state(shown - VirtualTime::start_of(clock));
    }

    void on_entry(Thread& self) override { stop_watching(self); }
    void on_return(Thread& self) override {
        start_watching(self);
        // A stand-in would save them on the stack, as part of the thread's state.
        processor::clear_wide_registers();
    }

    void on_tick() override {}
    void on_stall(Thread& /*thread*/, const Stall& /*stall*/) override {}

private:
    bool tracks_order() const {
        return has_snapshot && is_observable_ && session.memory_model == trace::MemoryModel::C11;
    }

    static void note_rivals(Thread& thread) {
        if (!reduces_orders())
            return;
        progress.rivals |= rivals_of_step(thread);
        progress.joins = progress.joins || thread.operation.kind == Kind::Join;
        track_locks(thread);
        check_twins_at_step(thread);
    }

    /// Main is meant to wait for ever in some programs, but not for a value that no thread is left to store.
    static void note_load_of_main(const Thread& main) {
        using protocol::Polling;
        const Operation& load = main.operation;
        const ThreadSet writers = rivals_for(main, load.address, load.size, false);
        const bool may_change = std::ranges::any_of(all_threads(), [&](const Thread* thread) {
            return thread->is_running() && (writers & only(thread->slot)) != 0;
        });
        const bool is_for_others = writers != 0 || load.order != Order::Plain;
        progress.move.polling = std::max(progress.move.polling, may_change      ? Polling::WhatMayChange
                                                                : is_for_others ? Polling::InVain
                                                                                : Polling::None);
    }

    void begin(Thread& self) {
        // Leaving late only makes a clash likelier, so a Leave can share a move with the step after it.
        has_shown_ = self.operation.kind != Kind::Leave || !session.plan().search.reduces;
        is_observable_ = true;
        most_steps_ = std::exchange(self.was_cut, false) ? steps_between_cuts : steps_to_first_cut;
        steps_ = 0;
        anchor_.context.stack_pointer = 0;
    }

    bool goes_on(Thread& self) {
        is_observable_ = !is_unobservable(self) || leads_to_shared_library(self);
        if (!is_observable_)
            self.operation.buffered = false;
        // Another thread has to be able to come after a return, while the frame is still unused.
        if (self.returned_to != 0 && (!note_return(self, self.returned_to) || has_stored_unseen()))
            self.returned_to = 0;
        // An access that can race has to be what its thread stands before, or has just made unseen, in some state.
        if ((is_observable_ && (has_shown_ || footprint_of(self).is_plain() || has_shared_unseen())) ||
            self.returned_to != 0 || !is_enabled(self) || !attempt_now(self) || loops(self))
            return false;
        has_shown_ = has_shown_ || is_observable_;
        return true;
    }

    /// Brent's cycle search. A wrong yes only costs a state.
    bool loops(Thread& self) {
        constexpr std::size_t most_stack = 256;
        constexpr std::uint32_t first_look = 8;
        if (++steps_ < first_look)
            return false;
        const processor::Context& context = self.context;
        const auto hash_of_stack = [&] {
            return hash_bytes(pointer_to(context.stack_pointer),
                              std::min(most_stack, self.stack.end - context.stack_pointer));
        };
        const bool repeats =
            anchor_.address == self.operation.address && anchor_.context == context && anchor_.stack == hash_of_stack();
        if ((steps_ & (steps_ - 1)) == 0)
            anchor_ = {self.operation.address, context, hash_of_stack()};
        self.was_cut = steps_ >= most_steps_;
        return repeats || self.was_cut;
    }

    bool has_shown_ = false; ///< The move has had its one step that others can observe.
    bool is_observable_ = false;
    std::uint32_t steps_ = 0;
    std::uint32_t most_steps_ = 0;
    struct {
        Address address = 0;
        processor::Context context;
        std::uint64_t stack = 0;
    } anchor_;
};

constinit VerifyEngine engine;

} // namespace

Engine& verify_engine() {
    return engine;
}

MoveInProgress& begin_move(Thread& thread) {
    progress = {.move = {.thread = static_cast<std::uint8_t>(thread.slot)}, .rivals = rivals_of_last_passages(thread)};
    thread.kin = 0;
    forget_unseen_accesses(thread);
    return progress;
}

void end_move(Thread& thread) {
    stop_watching(thread);
    keep_unseen_accesses(thread);
    progress.rivals |= rivals_of_last_passages(thread);
    for (const c11::Access& access : unseen_accesses(thread.unseen_accesses))
        if (access.writes)
            progress.move.works = progress.move.changes_memory = true;
}

bool is_enabled(const Thread& thread) {
    if (!thread.is_running() || (thread.operation.drains && !thread.stores.is_empty()))
        return false;
    if (buffer_is_full_for(thread)) {
        session.channel->search.bounded_model = true;
        return false;
    }
    return attempt_now(thread) || !waits_for_ever(thread);
}

} // namespace unravel::runtime
