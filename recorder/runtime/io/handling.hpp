// Calls that open, close or set up a descriptor, or that ask something of the outside. Each is one step.
#pragma once

#include "recorder/runtime/io/openings.hpp"
#include "recorder/runtime/primitives/waiting.hpp"

namespace unravel::runtime {

using trace::Handling;

inline Operation handling_step(Handling handling, int descriptor, Address pc, void (*apply)(Thread&) = nullptr) {
    return {.kind = Kind::Descriptor,
            .pc = pc,
            .address = descriptors_key,
            .value = static_cast<std::uint64_t>(handling),
            .detail = static_cast<std::uint32_t>(descriptor),
            .apply = apply};
}

inline int descriptor_of(const Thread& thread) {
    return static_cast<int>(thread.operation.detail & UINT32_MAX);
}

/// Puts a result, or a negated errno value, into the step.
void note_result(Thread& self, long result);

/// Makes `call(self)` in a step of the caller, which must be managed. It runs in the runtime, must not block, and
/// returns a result or a negated errno value. That of an Open is the descriptor.
template <class Call>
long handle(Handling handling, int descriptor, Address pc, Call call) {
    long result = 0;
    auto body = [&](Thread& self) { note_result(self, result = call(self)); };
    Operation step = handling_step(
        handling, descriptor, pc, [](Thread& self) { (*static_cast<decltype(body)*>(self.operation.argument))(self); });
    step.argument = &body;
    submit(step);
    return result;
}

/// For a descriptor that `call`, a function of the C library, opens. That runs as the program's code.
template <class Call>
int handle_library_open(std::string_view kind, Address pc, Call call) {
    if (!is_managed())
        return call();
    settle_now();
    const int opened = call();
    const long result = opened < 0 ? -errno : opened;
    return static_cast<int>(as_result(handle(
        Handling::Open, -1, pc, [&](Thread& self) { return add_opening(self, result, name_for_new(self, kind)); })));
}

/// Call in a step, just before the descriptor is closed.
void before_closing(Thread& self, int descriptor);
long close_descriptor(int descriptor, Address pc);
/// Returns 0 or a negated errno value.
long open_pipe(int* ends, int flags, Address pc);
/// Notes two descriptors that lead to each other.
long add_pair(Thread& self, int* ends, std::string_view kind);

/// A sealed run's part of `await_answer`.
Reply await_recorded_answer(std::string_view name, void* bytes, std::size_t capacity, Address pc);

/// As `answer`, from a hook and for a call that may block. It runs as the program's code, and the step follows it.
template <class Call>
Reply await_answer(std::string_view name, void* bytes, std::size_t capacity, Address pc, Call call) {
    if (session.is_sealed)
        return await_recorded_answer(name, bytes, capacity, pc);
    settle_now();
    const Reply reply = call();
    handle(Handling::Ask, -1, pc, [&](Thread&) {
        keep(ask(Topic::Answer, name), reply.result,
             {static_cast<const char*>(bytes), reply.result < 0 ? 0 : reply.size}, {}, {.time_ns = time_since_start()});
        return reply.result;
    });
    return reply;
}

/// From what a function of the C library returns to a result or a negated errno value.
inline long as_kernel_result(long result) {
    return result < 0 ? -errno : result;
}

} // namespace unravel::runtime
