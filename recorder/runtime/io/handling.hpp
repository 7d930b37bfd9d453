// Calls that open, close or set up a descriptor. They are made for real, inside a step.
#pragma once

#include "recorder/runtime/io/descriptors.hpp"
#include "recorder/runtime/step/entry.hpp"

#include <cerrno>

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

/// Makes `call`, which returns -1 on failure, while the step is open. An Open returns the descriptor.
template <class Call>
int handle(Operation step, Call call) {
    if (!is_managed())
        return call();
    step.deferred = true;
    submit(step);
    const int result = call();
    if (static_cast<Handling>(step.value) == Handling::Open) {
        note_descriptor(result);
        step.detail = static_cast<std::uint32_t>(result);
    }
    finish_call(step.kind, step.value | (result < 0 ? static_cast<std::uint64_t>(errno) << 8 : 0), step.detail);
    return result;
}

/// For a descriptor that is about to be closed.
void apply_close(Thread& self);

} // namespace unravel::runtime
