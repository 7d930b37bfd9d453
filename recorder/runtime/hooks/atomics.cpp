// Atomic operations and fences. Here the hook does the operation, in place of the program.
#include "recorder/runtime/core/cancellation.hpp"
#include "recorder/runtime/core/choices.hpp"
#include "recorder/runtime/core/entry.hpp"

namespace unravel::runtime {
namespace {

__extension__ using Uint128 = unsigned __int128;

Order to_order(int memory_order) {
    // The higher bits are lock elision hints and compiler flags.
    constexpr int order_bits = 0xff;
    return static_cast<Order>(static_cast<int>(Order::Relaxed) + std::min(memory_order & order_bits, __ATOMIC_SEQ_CST));
}

// Everything is built on these two, which stay atomic when the program runs without unravel.
template <class T>
T compare_and_swap(volatile T* object, T expected, T desired) {
    return __sync_val_compare_and_swap(object, expected, desired);
}

template <class T>
T load(volatile T* object) {
    if constexpr (sizeof(T) == sizeof(Uint128))
        return compare_and_swap(object, T{}, T{});
    else
        return __atomic_load_n(object, __ATOMIC_SEQ_CST);
}

template <class T, class Change>
T update(volatile T* object, Change change) {
    for (;;) {
        const T old = load(object);
        if (compare_and_swap(object, old, static_cast<T>(change(old))) == old)
            return old;
    }
}

/// Makes `effect` one step. It is given that step's operation, or a dummy outside unravel.
template <class T, class Effect>
T atomically(Kind kind, int order, volatile T* object, Address pc, Effect effect) {
    allow_cancellation(pc);
    T result{};
    auto run = [&](Operation& operation) { result = effect(operation); };
    const bool managed = in_runtime([&](Thread& self) {
        perform(self, {.kind = kind,
                       .order = to_order(order),
                       .pc = pc,
                       .address = address_of(object),
                       .size = sizeof(T),
                       .apply =
                           [](Thread& thread) {
                               (*static_cast<decltype(run)*>(thread.operation.argument))(thread.operation);
                           },
                       .argument = &run});
    });
    if (!managed) {
        Operation unused;
        run(unused);
    }
    return result;
}

/// Returns whether it stored. If not, `expected` becomes what it found.
template <class T>
bool compare_exchange(volatile T* object, T& expected, T desired, bool weak, int order, int failure_order, Address pc) {
    // The value of an open write to `expected` has to be taken before this changes it.
    settle_now();
    const T wanted = expected;
    const bool may_fail = weak && is_managed();
    bool stored = false;
    const T old = atomically(Kind::Rmw, order, object, pc, [&](Operation& operation) {
        const bool spurious = may_fail && load(object) == wanted && chooses_spurious(*owning_thread);
        const T found = spurious ? wanted : compare_and_swap(object, wanted, desired);
        stored = found == wanted && !spurious;
        if (!stored) {
            operation.kind = Kind::Read;
            operation.order = to_order(failure_order);
            operation.detail = spurious ? 1 : 0;
        }
        return found;
    });
    if (!stored)
        expected = old;
    return stored;
}

void fence(Order order, Address pc) {
    std::atomic_thread_fence(std::memory_order_seq_cst);
    in_runtime([=](Thread& self) { perform(self, {.kind = Kind::Fence, .order = order, .pc = pc}); });
}

} // namespace

// NOLINTBEGIN(bugprone-macro-parentheses): T is a type
#define UNRAVEL_UPDATE_HOOK(bits, T, name, expression)                                                                 \
    UNRAVEL_HOOK T __tsan_atomic##bits##_##name(volatile T* object, T value, int order) {                              \
        return atomically(Kind::Rmw, order, object, UNRAVEL_CALLER, [=](Operation&) {                                  \
            return update(object, [=]([[maybe_unused]] T old) { return expression; });                                 \
        });                                                                                                            \
    }

#define UNRAVEL_EXCHANGE_HOOK(bits, T, strength, is_weak)                                                              \
    UNRAVEL_HOOK int __tsan_atomic##bits##_compare_exchange_##strength(volatile T* object, T* expected, T desired,     \
                                                                       int order, int failure_order) {                 \
        return compare_exchange(object, *expected, desired, is_weak, order, failure_order, UNRAVEL_CALLER);            \
    }

#define UNRAVEL_ATOMIC_HOOKS(bits, T)                                                                                  \
    UNRAVEL_HOOK T __tsan_atomic##bits##_load(volatile T* object, int order) {                                         \
        return atomically(Kind::Read, order, object, UNRAVEL_CALLER, [=](Operation&) { return load(object); });        \
    }                                                                                                                  \
    UNRAVEL_HOOK void __tsan_atomic##bits##_store(volatile T* object, T value, int order) {                            \
        atomically(Kind::Write, order, object, UNRAVEL_CALLER,                                                         \
                   [=](Operation&) { return update(object, [=](T) { return value; }); });                              \
    }                                                                                                                  \
    UNRAVEL_HOOK T __tsan_atomic##bits##_compare_exchange_val(volatile T* object, T expected, T desired, int order,    \
                                                              int failure_order) {                                     \
        compare_exchange(object, expected, desired, false, order, failure_order, UNRAVEL_CALLER);                      \
        return expected;                                                                                               \
    }                                                                                                                  \
    UNRAVEL_EXCHANGE_HOOK(bits, T, strong, false)                                                                      \
    UNRAVEL_EXCHANGE_HOOK(bits, T, weak, true)                                                                         \
    UNRAVEL_UPDATE_HOOK(bits, T, exchange, value)                                                                      \
    UNRAVEL_UPDATE_HOOK(bits, T, fetch_add, old + value)                                                               \
    UNRAVEL_UPDATE_HOOK(bits, T, fetch_sub, old - value)                                                               \
    UNRAVEL_UPDATE_HOOK(bits, T, fetch_and, (old & value))                                                             \
    UNRAVEL_UPDATE_HOOK(bits, T, fetch_or, old | value)                                                                \
    UNRAVEL_UPDATE_HOOK(bits, T, fetch_xor, old ^ value)                                                               \
    UNRAVEL_UPDATE_HOOK(bits, T, fetch_nand, ~(old & value))
// NOLINTEND(bugprone-macro-parentheses)

UNRAVEL_ATOMIC_HOOKS(8, std::uint8_t)
UNRAVEL_ATOMIC_HOOKS(16, std::uint16_t)
UNRAVEL_ATOMIC_HOOKS(32, std::uint32_t)
UNRAVEL_ATOMIC_HOOKS(64, std::uint64_t)
UNRAVEL_ATOMIC_HOOKS(128, Uint128)

UNRAVEL_HOOK void __tsan_atomic_thread_fence(int order) {
    fence(to_order(order), UNRAVEL_CALLER);
}

UNRAVEL_HOOK void __tsan_atomic_signal_fence(int /*order*/) {}

// switch.S calls these two for the instructions of the same names.

extern "C" void unravel_on_mfence(Address pc) {
    fence(Order::SeqCst, pc);
}

extern "C" void unravel_on_pause(Address pc) {
    in_runtime([=](Thread& self) { perform(self, {.kind = Kind::Yield, .pc = pc}); });
    __builtin_ia32_pause();
}

} // namespace unravel::runtime
