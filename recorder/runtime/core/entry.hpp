// How a hook gets into the runtime.
//
// The runtime works on a stack of its own. That leaves nothing of it on the program's stack, whose bytes can then be
// compared between turns of a loop, and are the same under both engines. Code on that stack never calls the
// program, never throws and never reaches a cancellation point.
#pragma once

#include "recorder/runtime/core/thread.hpp"

#include <type_traits>

/// Saves the registers in `context` and calls `function` on its stack. If that returns true, the program is then
/// single-stepped.
extern "C" void unravel_call_on_stack(unravel::runtime::Context* context, bool (*function)(void*), void* argument);

/// A function that the program calls. Weak, so that a program may define its own of that name.
#define UNRAVEL_HOOK extern "C" [[gnu::visibility("default"), gnu::weak]]

#define UNRAVEL_CALLER ::unravel::runtime::address_of(__builtin_return_address(0))

namespace unravel::runtime {

/// Runs the thread's operation to its end, or leaves it open if it is deferred. Blocks for as long as it must.
void perform_pending(Thread& self);

inline const Operation& perform(Thread& self, const Operation& operation) {
    self.operation = operation;
    perform_pending(self);
    return self.operation;
}

/// Closes a deferred operation, which the program has now done.
void settle(Thread& thread);
/// Forgets the operation in hand, which has not happened.
void abandon(Thread& thread);

/// Calls `body(self)` in the runtime, with the last operation possibly still open. Returns false, and does nothing,
/// if the caller is not a managed thread running the program's code.
template <class Body>
[[gnu::always_inline]] inline bool in_runtime_unsettled(Body body) {
    Thread* const self = current_thread;
    if (self == nullptr)
        return false;
    current_thread = nullptr;
    constexpr auto visit = [](void* argument) {
        Thread& thread = *owning_thread;
        const int error = *thread.error_number;
        thread.gate.enter();
        (*static_cast<Body*>(argument))(thread);
        const bool step = thread.spin.wants_stepping();
        thread.gate.leave();
        *thread.error_number = error;
        return step;
    };
    unravel_call_on_stack(&self->context, visit, &body);
    current_thread = owning_thread;
    return true;
}

/// The same, after settling the last operation.
template <class Body>
[[gnu::always_inline]] inline bool in_runtime(Body body) {
    return in_runtime_unsettled([&body](Thread& self) {
        settle(self);
        body(self);
    });
}

/// For hooks that are no operation, but after which the last one's memory may change or vanish.
inline void settle_now() {
    const Thread* self = current_thread;
    if (self != nullptr && self->unsettled.load(std::memory_order_relaxed))
        in_runtime([](Thread&) {});
}

inline bool is_managed() {
    return current_thread != nullptr;
}

/// Performs an operation from a hook of a managed thread, and returns it with its results.
inline const Operation& submit(const Operation& operation) {
    in_runtime([&](Thread& self) { perform(self, operation); });
    return owning_thread->operation;
}

/// The same from any thread, for an operation with no result.
inline void announce(const Operation& operation) {
    in_runtime([&](Thread& self) { perform(self, operation); });
}

/// Closes the deferred operation around a call of a library, and gives it the call's results.
inline void finish_call(Kind kind, std::uint64_t value, std::uint64_t detail = 0) {
    in_runtime_unsettled([=](Thread& self) {
        if (self.unsettled && self.operation.kind == kind) {
            self.operation.value = value;
            self.operation.detail = detail;
        }
        settle(self);
    });
}

} // namespace unravel::runtime
