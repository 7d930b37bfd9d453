// How a hook gets into the runtime.
//
// The runtime works on a stack of its own. That leaves nothing of it on the program's stack, whose bytes can then be
// compared between turns of a loop, and are the same under both engines. Code on that stack never calls the
// program, never throws and never reaches a cancellation point.
//
// The hook of a plain access comes before the access, which the program then makes itself. Such an operation is
// "deferred": it keeps its turn until the thread's next hook, which "settles" it. Only then is a write's value known.
#pragma once

#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/choices.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread.hpp"

#include <type_traits>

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

template <auto body>
processor::VisitResult visit(std::uint64_t a, std::uint64_t b, std::uint64_t c, std::uint64_t d) {
    Thread& self = *owning_thread;
    if (session.verifies) [[unlikely]]
        session.engine->on_entry(self);
    self.errno_at_hook = *self.error_number;
    self.gate.enter();
    const processor::VisitResult result{body(self, a, b, c, d), self.spin.wants_stepping()};
    self.gate.leave();
    *self.error_number = static_cast<int>(self.errno_at_hook);
    if (session.verifies) [[unlikely]]
        session.engine->on_return(self);
    return result;
}

/// Returns `body(self, a, b, c, d)`, called in the runtime with the last operation possibly still open. A hook that
/// ends with this has no frame on the program's stack meanwhile, which is faster and keeps equal states equal.
template <auto body>
[[gnu::always_inline]] inline std::uint64_t enter_runtime(Thread& self, std::uint64_t a = 0, std::uint64_t b = 0,
                                                          std::uint64_t c = 0, std::uint64_t d = 0) {
    return processor::unravel_call_on_stack(a, b, c, d, &self.context, visit<body>);
}

template <class Body>
std::uint64_t call_body(Thread& self, Address body, std::uint64_t, std::uint64_t, std::uint64_t) {
    (*pointer_to<Body>(body))(self);
    return 0;
}

/// The same for `body(self)`. Returns false, and does nothing, if the caller is not a managed thread running the
/// program's code.
template <class Body>
[[gnu::always_inline]] inline bool in_runtime_unsettled(Body body) {
    Thread* const self = current_thread;
    if (self != nullptr)
        enter_runtime<call_body<Body>>(*self, address_of(&body));
    return self != nullptr;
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

/// `take_input` from a hook, on any thread.
inline std::uint64_t recorded(InputSource source, std::uint64_t natural) {
    in_runtime([&](Thread& self) { natural = take_input(self, source, natural); });
    return natural;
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
