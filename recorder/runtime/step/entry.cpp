#include "recorder/runtime/step/entry.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/models/c11.hpp"
#include "recorder/runtime/models/weak_memory.hpp"
#include "recorder/runtime/ordering/ordinary_turn.hpp"
#include "recorder/runtime/ordering/private_memory.hpp"
#include "recorder/runtime/step/handlers.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/ending.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/returned_frames.hpp"

namespace unravel::runtime {
namespace {

bool writes(const Operation& operation) {
    return trace::is_store(operation.kind);
}

bool cancellation_is_enabled() {
    int state = 0;
    ::pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
    ::pthread_setcancelstate(state, nullptr);
    return state == PTHREAD_CANCEL_ENABLE;
}

void log_source_of_copy(Thread& self) {
    const Operation& copy = self.operation;
    ++self.step;
    if (self.log.is_muted())
        return;
    Record& read = log_operation(self);
    read.kind = Kind::Read;
    read.address = stable_address(copy.source);
    log_value(self, copy.source, copy.size);
}

/// The operation still takes place, so that the trace shows it. The memory is there, and no block is in it.
void check_for_freed_memory(Thread& self) {
    const Operation& operation = self.operation;
    if (!trace::touches_memory(operation.kind) || operation.only_names_address)
        return;
    for (const Address address : {operation.address, operation.source})
        if (is_freed(address) || (session.checks_frames && is_in_returned_frame(self, address)))
            self.misuse = {address, operation.pc};
}

Operation crash_for_misuse(const Thread& self) {
    return {.kind = Kind::Crash, .pc = self.misuse.pc, .detail = self.misuse.address, .apply = [](Thread& crashed) {
                claim_ending(trace::Verdict::Crash);
                end_with_operation(crashed);
            }};
}

void log_own_value(Thread& thread) {
    const Operation& operation = thread.operation;
    // Under C11 that need not be what memory holds.
    log_value(thread, operation.is_atomic_call ? address_of(&thread.atomic.left) : operation.address, operation.size);
}

void complete(Thread& thread) {
    const Operation& operation = thread.operation;
    if (operation.is_assembly && session.memory_model == trace::MemoryModel::C11) [[unlikely]]
        c11::complete(thread);
    const bool changed = writes(operation) &&
                         (operation.is_atomic_call ? thread.atomic.left != thread.atomic.found
                                                   : digest(operation.address, operation.size) != thread.digest_before);
    if (!thread.log.is_muted()) {
        if (writes(operation)) {
            log_own_value(thread);
        } else if (operation.deferred && operation.kind != Kind::Read) {
            thread.log.last().value = operation.value;
            thread.log.last().detail = operation.detail;
        }
    }
    if (!session.verifies)
        thread.spin.observe(thread, changed);
    if (operation.is_ordinary)
        commit_ordinary_turn(thread);
    else
        session.engine->commit(thread, changed);
}

void log_step(Thread& self) {
    Operation& operation = self.operation;
    if (operation.kind == Kind::Rmw && operation.size <= sizeof(operation.detail))
        operation.detail = stable_address(static_cast<std::uint64_t>(self.atomic.found));
    Record& record = log_operation(self);
    if (operation.source != 0 || operation.buffered) {
        record.fused = operation.source != 0;
        record.buffered = operation.buffered;
    }
    if (operation.kind == Kind::Read)
        log_own_value(self);
}

/// A thread has no stack to run a handler on before it starts, and gets no further once it has crashed.
bool must_run_handler(const Thread& self) {
    return self.has_signal_due() && self.operation.kind != Kind::Start && self.operation.kind != Kind::Crash;
}

Attempt await_turn_with_no_signal(Thread& self, bool is_weak) {
    for (;;) {
        const Attempt attempt = is_weak ? await_weak_turn(self) : session.engine->await_turn(self);
        if (!must_run_handler(self)) [[likely]]
            return attempt;
        if (self.operation.polling != nullptr)
            self.operation.polling->leave(self);
        session.engine->abandon(self);
        run_due_handlers(self);
    }
}

} // namespace

[[gnu::flatten]] void perform_pending(Thread& self) {
    UNRAVEL_CHECK(&self == owning_thread && self.is_running() && !self.unsettled);
    Operation& operation = self.operation;
    if (must_run_handler(self)) [[unlikely]]
        run_due_handlers(self);
    if (self.misuse.address != 0)
        operation = crash_for_misuse(self);
    operation.cancellable = operation.cancellable && cancellation_is_enabled();
    if (!session.verifies)
        self.spin.arrive(self);
    const bool is_weak = session.memory_model != trace::MemoryModel::Sc;
    operation.is_ordinary = session.runs_freely && take_ordinary_turn(self);
    operation.attempt = operation.is_ordinary ? Attempt::Done : await_turn_with_no_signal(self, is_weak);
    check_for_freed_memory(self);
    self.returned_to = 0;
    if (operation.source != 0)
        log_source_of_copy(self);
    ++self.step;
    // A bad pointer faults here, and is reported at the operation's own line.
    if (writes(operation))
        self.digest_before = digest(operation.address, operation.size);
    if (is_weak)
        apply_weakly(self);
    else if (operation.apply != nullptr)
        operation.apply(self);
    if (!self.log.is_muted())
        log_step(self);
    if (operation.deferred)
        self.unsettled.store(true, std::memory_order_relaxed);
    else
        complete(self);
}

[[gnu::flatten]] void settle(Thread& thread) {
    if (!thread.unsettled.load(std::memory_order_relaxed))
        return;
    thread.unsettled.store(false, std::memory_order_relaxed);
    if (thread.stretch.is_open())
        end_stretch(thread);
    else
        complete(thread);
}

void abandon(Thread& thread) {
    thread.unsettled.store(false, std::memory_order_relaxed);
    thread.log.discard();
    if (thread.operation.buffered)
        thread.stores.take_back(thread.step);
    thread.calls.set_logged(0);
    session.engine->abandon(thread);
}

} // namespace unravel::runtime
