#include "recorder/runtime/engines/deadlock.hpp"

#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/system/signals.hpp"
#include "recorder/runtime/thread/ending.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {
namespace {

std::uint32_t holder_of(const Thread& thread) {
    return thread.operation.holder != nullptr ? thread.operation.holder(thread) : trace::no_thread;
}

void describe_spin(Thread& thread) {
    Operation spin{.kind = Kind::Spin, .pc = thread.operation.pc};
    if (const SpinDetector::Watch* watch = thread.spin.main_watch()) {
        spin.address = watch->address;
        spin.size = watch->size;
        spin.value = watch->size <= sizeof(spin.value) ? stable_address(watch->digest) : 0;
    }
    thread.operation = spin;
}

} // namespace

bool is_in_wait_cycle(const Thread& thread, ThreadTest is_blocked) {
    const Thread* link = &thread;
    for (std::size_t length = 1; length <= all_threads().size(); ++length) {
        const std::uint32_t holder = holder_of(*link);
        link = holder == trace::no_thread ? nullptr : find_thread(holder);
        if (link == nullptr || !link->is_running() || !is_blocked(*link))
            return false;
        // Some programs lock a mutex twice and have another thread unlock it, so that alone is no cycle.
        if (link == &thread)
            return length > 1;
    }
    return false;
}

bool may_be_freed_from_outside(ThreadTest is_blocked) {
    if (session.backend->may_have_unmanaged_threads())
        return true;
    const auto is_on_descriptor = [](const Thread* thread) {
        return thread->is_running() && trace::is_on_descriptor(thread->operation.kind);
    };
    if (std::ranges::any_of(all_threads(), is_on_descriptor) &&
        ((session.has_grandchildren != nullptr && *session.has_grandchildren) ||
         session.backend->child_processes() != Children::None))
        return true;
    // A modelled wait is on memory of the process's own, so only a loop can be waiting for what another process writes.
    if (session.shares_memory && std::ranges::any_of(all_threads(), [&](const Thread* thread) {
            return thread->is_running() && !is_blocked(*thread);
        }))
        return true;
    const bool expects_signal =
        (session.has_real_alarm && is_handled(SIGALRM)) || session.backend->child_processes() != Children::None;
    return expects_signal && could_be_freed_by_signal(is_blocked);
}

bool could_be_freed_by_signal(ThreadTest is_blocked) {
    // A signal handler may set a flag, post a semaphore or write to a descriptor, and little else.
    const bool can_be_freed = std::ranges::any_of(all_threads(), [&](const Thread* thread) {
        return thread->is_running() && (!is_blocked(*thread) || thread->operation.interruption != Interruption::None);
    });
    return can_be_freed && (session.awaits_signals || handles_outside_signals());
}

void end_in_deadlock(ThreadTest is_blocked, ThreadTest is_spinning) {
    for (Thread* thread : all_threads()) {
        if (!thread->is_running())
            continue;
        if (!is_blocked(*thread)) {
            if (!is_spinning(*thread))
                continue;
            describe_spin(*thread);
        }
        if (!trace::is_on_descriptor(thread->operation.kind))
            thread->operation.detail = holder_of(*thread);
        if (const Polling* polling = thread->operation.polling; polling != nullptr && polling->awaited != nullptr)
            thread->operation.value = polling->awaited(*thread);
        thread->operation.attempt = Attempt::Blocked;
        ++thread->step;
        log_final_operation(*thread);
    }
    end_process();
}

} // namespace unravel::runtime
