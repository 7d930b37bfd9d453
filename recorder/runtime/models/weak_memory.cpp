#include "recorder/runtime/models/weak_memory.hpp"

#include "recorder/runtime/models/c11.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/debugger.hpp"
#include "recorder/runtime/thread/engine.hpp"

namespace unravel::runtime {
namespace {

using protocol::Amendment;
using trace::MemoryModel;

Order stronger(Order one, Order other) {
    const bool complement = std::min(one, other) >= Order::Consume && std::min(one, other) <= Order::Acquire &&
                            std::max(one, other) == Order::Release;
    return complement ? Order::AcqRel : std::max(one, other);
}

bool applies(const Amendment& amendment, const Thread& self) {
    if (amendment.kind != self.operation.kind || amendment.pc != stable_address(self.operation.pc))
        return false;
    for (std::uint32_t level = self.calls.depth(); amendment.call_site != 0 && level-- > 0;)
        if (stable_address(self.calls.at(level).call_site) == amendment.call_site)
            return true;
    return amendment.call_site == 0;
}

void amend(Thread& self) {
    Operation& operation = self.operation;
    for (const Amendment& amendment : session.channel->view(session.plan().amendments)) {
        // A compare-exchange that fails shows in a trace as a read.
        Amendment as_called = amendment;
        if (operation.kind == Kind::Rmw && amendment.kind == Kind::Read)
            as_called.kind = Kind::Rmw;
        if (!applies(as_called, self))
            continue;
        Order& order = amendment.change == Amendment::Change::FenceBefore  ? operation.fence_before
                       : amendment.change == Amendment::Change::FenceAfter ? operation.fence_after
                                                                           : operation.order;
        order = stronger(order, amendment.order);
        if (&order == &operation.order && operation.kind == Kind::Rmw && order != Order::Release)
            self.atomic.failure_order =
                stronger(self.atomic.failure_order, order == Order::SeqCst ? order : Order::Acquire);
    }
}

bool drains(const Operation& operation) {
    return trace::drains_buffer(operation.kind, operation.order, operation.value) ||
           operation.fence_before == Order::SeqCst ||
           (operation.kind == Kind::Write &&
            (operation.fence_after == Order::SeqCst || operation.size > trace::max_value_size));
}

} // namespace

Attempt await_weak_turn(Thread& self) {
    Operation& operation = self.operation;
    amend(self);
    if (session.memory_model != MemoryModel::Tso)
        return session.engine->await_turn(self);

    self.stores.forget({self.stack.start, self.context.stack_pointer});
    operation.drains = drains(operation);
    operation.buffered = operation.kind == Kind::Write && !operation.drains;
    self.stores.lift();
    Attempt attempt = session.engine->await_turn(self);
    while (operation.drains && !self.stores.is_empty()) {
        drain(self);
        attempt = session.engine->await_turn(self);
    }
    while (operation.buffered && !self.stores.has_room_for(operation.size))
        flush_store(self);
    UNRAVEL_CHECK(!operation.drains || self.stores.is_empty());
    self.stores.lay();
    return attempt;
}

void apply_weakly(Thread& self) {
    Operation& operation = self.operation;
    if (session.memory_model == MemoryModel::C11) {
        c11::apply(self);
        return;
    }
    if (self.stores.is_empty())
        self.owes_fence_to = 0;
    if (operation.buffered)
        self.stores.add(operation.address, operation.size, self.step);
    if (operation.apply != nullptr)
        operation.apply(self);
}

void flush_store(Thread& thread) {
    const StoreBuffer::Entry entry = thread.stores.entries().front();
    const std::uint64_t step = thread.stores.oldest_step();
    if (session.plan().breakpoint.is_set)
        break_before_flush(thread, step);
    thread.stores.flush_oldest();
    if (!thread.log.is_muted()) {
        Record& record = thread.log.add(RecordType::Operation);
        record.kind = Kind::Flush;
        record.size = entry.size;
        record.step = step;
        record.address = stable_address(entry.address);
        log_value(thread, entry.address, entry.size);
    }
    session.engine->commit_flush(thread);
}

void drain(Thread& thread) {
    while (!thread.stores.is_empty())
        flush_store(thread);
}

void drain_running_thread(Thread& thread) {
    thread.stores.lift();
    drain(thread);
}

} // namespace unravel::runtime
