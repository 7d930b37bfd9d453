#include "recorder/runtime/core/entry.hpp"

#include "recorder/runtime/core/ending.hpp"
#include "recorder/runtime/core/memory.hpp"
#include "recorder/runtime/core/modules.hpp"
#include "recorder/runtime/core/session.hpp"
#include "recorder/runtime/engine/engine.hpp"

namespace unravel::runtime {
namespace {

bool writes(const Operation& operation) {
    return operation.kind == Kind::Write || operation.kind == Kind::Rmw;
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
    Record& read = log_operation(self);
    read.kind = Kind::Read;
    read.address = stable_address(copy.source);
    log_value(self, copy.source, copy.size);
}

/// The operation still takes place, so that the trace shows it. The memory is there, and no block is in it.
void check_for_freed_memory(Thread& self) {
    const Operation& operation = self.operation;
    const bool touches = trace::may_be_private(operation.kind) || trace::is_synchronisation(operation.kind);
    if (!touches || operation.only_names_address)
        return;
    for (const Address address : {operation.address, operation.source})
        if (is_freed(address))
            self.misuse = {address, operation.pc};
}

Operation crash_for_misuse(const Thread& self) {
    return {.kind = Kind::Crash, .pc = self.misuse.pc, .detail = self.misuse.address, .apply = [](Thread& crashed) {
                claim_ending(trace::Verdict::Crash);
                end_with_operation(crashed);
            }};
}

void complete(Thread& thread) {
    const Operation& operation = thread.operation;
    bool changed = false;
    if (trace::is_access(operation.kind)) {
        if (writes(operation)) {
            log_value(thread, operation.address, operation.size);
            changed = digest(operation.address, operation.size) != thread.digest_before;
        }
    } else if (operation.deferred) {
        thread.log.last().value = operation.value;
        thread.log.last().detail = operation.detail;
    }
    thread.spin.observe(thread, changed);
    session.engine->commit(thread);
}

} // namespace

void perform_pending(Thread& self) {
    Operation& operation = self.operation;
    if (self.misuse.address != 0)
        operation = crash_for_misuse(self);
    operation.cancellable = operation.cancellable && cancellation_is_enabled();
    self.spin.arrive(self);
    operation.attempt = session.engine->await_turn(self);

    check_for_freed_memory(self);
    if (operation.source != 0)
        log_source_of_copy(self);
    ++self.step;
    // A bad pointer faults here, and is reported at the operation's own line.
    if (writes(operation))
        self.digest_before = digest(operation.address, operation.size);
    if (operation.apply != nullptr)
        operation.apply(self);
    if (operation.kind == Kind::Rmw && operation.size <= sizeof(operation.detail))
        operation.detail = stable_address(self.digest_before);

    log_operation(self).fused = operation.source != 0;
    if (operation.kind == Kind::Read)
        log_value(self, operation.address, operation.size);
    if (operation.deferred)
        self.unsettled.store(true, std::memory_order_relaxed);
    else
        complete(self);
}

void settle(Thread& thread) {
    if (!thread.unsettled.load(std::memory_order_relaxed))
        return;
    thread.unsettled.store(false, std::memory_order_relaxed);
    complete(thread);
}

void abandon(Thread& thread) {
    thread.unsettled.store(false, std::memory_order_relaxed);
    thread.log.discard();
    thread.calls.set_logged(0);
    session.engine->abandon(thread);
}

} // namespace unravel::runtime
