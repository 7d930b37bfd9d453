// What an atomic operation computes, whichever store it reads.
#pragma once

#include "recorder/runtime/thread/choices.hpp"
#include "recorder/runtime/thread/thread.hpp"

#include <optional>

namespace unravel::runtime {

/// What the call would store after finding this. Nothing for a load, or a compare-exchange that fails.
inline std::optional<Uint128> value_to_store(const AtomicCall& call, Uint128 found, std::uint32_t size) {
    using Change = AtomicCall::Change;
    const Uint128 mask = ~Uint128{0} >> (128 - 8 * size);
    switch (call.change) {
    case Change::None:
        return std::nullopt;
    case Change::Replace:
        return call.operand;
    case Change::Add:
        return (found + call.operand) & mask;
    case Change::Subtract:
        return (found - call.operand) & mask;
    case Change::And:
        return found & call.operand;
    case Change::Or:
        return found | call.operand;
    case Change::Xor:
        return found ^ call.operand;
    case Change::Nand:
        return ~(found & call.operand) & mask;
    default:
        return found == call.expected ? std::optional(call.operand) : std::nullopt;
    }
}

/// Makes the thread's compare-exchange the load that it is when it fails.
inline void fail_exchange(Thread& self, bool spuriously) {
    self.operation.kind = Kind::Read;
    self.operation.order = self.atomic.failure_order;
    self.operation.detail = spuriously ? 1 : 0;
}

// Everything is built on these two, which stay atomic when the program runs without unravel.
template <class T>
T compare_and_swap(volatile T* object, T expected, T desired) {
    return __sync_val_compare_and_swap(object, expected, desired);
}

template <class T>
T load_atomic(volatile T* object) {
    if constexpr (sizeof(T) == sizeof(Uint128))
        return compare_and_swap(object, T{}, T{});
    else
        return __atomic_load_n(object, __ATOMIC_SEQ_CST);
}

/// Returns whether it stored.
template <class T>
bool execute_atomic(volatile T* object, AtomicCall& call) {
    for (;;) {
        const T found = load_atomic(object);
        const std::optional<Uint128> next = value_to_store(call, found, sizeof(T));
        call.found = found;
        call.left = next.value_or(found);
        if (!next || compare_and_swap(object, found, static_cast<T>(*next)) == found)
            return next.has_value();
    }
}

template <class T>
void apply_atomic(Thread& self) {
    AtomicCall& call = self.atomic;
    auto* object = pointer_to<volatile T>(self.operation.address);
    if (call.change == AtomicCall::Change::WeakSwap && load_atomic(object) == call.expected && chooses_spurious(self)) {
        call.found = call.left = call.expected;
        fail_exchange(self, true);
    } else if (!execute_atomic(object, call) && call.change != AtomicCall::Change::None) {
        fail_exchange(self, false);
    }
}

} // namespace unravel::runtime
