// Atomic operations and fences. Here the hook does the operation, in place of the program.
#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/models/atomic_call.hpp"
#include "recorder/runtime/processor/stand_ins.hpp"
#include "recorder/runtime/step/cancellation.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/thread/choices.hpp"

namespace unravel::runtime {
namespace {

using Change = AtomicCall::Change;

Order to_order(int memory_order) {
    // The higher bits are lock elision hints and compiler flags.
    constexpr int order_bits = 0xff;
    return static_cast<Order>(static_cast<int>(Order::Relaxed) + std::min(memory_order & order_bits, __ATOMIC_SEQ_CST));
}

template <class T>
void perform_call(Thread& self, Kind kind, Address object, int order, Address pc) {
    perform(self, {.kind = kind,
                   .order = to_order(order),
                   .pc = pc,
                   .address = object,
                   .size = sizeof(T),
                   .apply = apply_atomic<T>,
                   .is_atomic_call = true});
}

template <class T, Kind kind, Change change>
std::uint64_t perform_update(Thread& self, Address object, std::uint64_t operand, std::uint64_t order, Address pc) {
    settle(self);
    self.atomic = {.operand = operand, .change = change};
    perform_call<T>(self, kind, object, static_cast<int>(order), pc);
    return static_cast<std::uint64_t>(self.atomic.found);
}

template <class T>
[[gnu::noinline]] T update_in_any_case(Kind kind, Change change, volatile T* object, T operand, int order, Address pc) {
    AtomicCall call{.operand = operand, .change = change};
    allow_cancellation(pc);
    const bool managed = in_runtime([&](Thread& self) {
        self.atomic = call;
        perform_call<T>(self, kind, address_of(object), order, pc);
        call.found = self.atomic.found;
    });
    if (!managed)
        execute_atomic(object, call);
    return static_cast<T>(call.found);
}

/// Returns what it found.
template <Kind kind, Change change, class T>
T update(volatile T* object, T operand, int order, Address pc) {
    Thread* const self = current_thread;
    if (self == nullptr || self->cancels_at_once || sizeof(T) > sizeof(std::uint64_t))
        return update_in_any_case(kind, change, object, operand, order, pc);
    return static_cast<T>(enter_runtime<perform_update<T, kind, change>>(
        *self, address_of(object), static_cast<std::uint64_t>(operand), static_cast<std::uint64_t>(order), pc));
}

/// Returns whether it stored. If not, `expected` becomes what it found.
template <Change change, class T>
bool compare_exchange(volatile T* object, T& expected, T desired, int order, int failure_order, Address pc) {
    // The value of an open write to `expected` has to be taken before this changes it.
    settle_now();
    allow_cancellation(pc);
    AtomicCall call{
        .operand = desired, .expected = expected, .change = change, .failure_order = to_order(failure_order)};
    const bool managed = in_runtime([&](Thread& self) {
        self.atomic = call;
        perform_call<T>(self, Kind::Rmw, address_of(object), order, pc);
        call.found = self.atomic.found;
    });
    const bool stored = managed ? current_thread->operation.kind == Kind::Rmw : execute_atomic(object, call);
    if (!stored)
        expected = static_cast<T>(call.found);
    return stored;
}

std::uint64_t perform_fence(Thread& self, std::uint64_t order, Address pc, std::uint64_t, std::uint64_t) {
    settle(self);
    perform(self, {.kind = Kind::Fence, .order = static_cast<Order>(order), .pc = pc});
    return 0;
}

void fence(Order order, Address pc) {
    if (is_managed())
        enter_runtime<perform_fence>(*current_thread, static_cast<std::uint64_t>(order), pc);
    else
        std::atomic_thread_fence(std::memory_order_seq_cst);
}

} // namespace

// NOLINTBEGIN(bugprone-macro-parentheses): T is a type
#define UNRAVEL_UPDATE_HOOK(bits, T, name, change)                                                                     \
    UNRAVEL_HOOK T __tsan_atomic##bits##_##name(volatile T* object, T value, int order) {                              \
        return update<Kind::Rmw, Change::change>(object, value, order, UNRAVEL_CALLER);                                \
    }

#define UNRAVEL_EXCHANGE_HOOK(bits, T, strength, change)                                                               \
    UNRAVEL_HOOK int __tsan_atomic##bits##_compare_exchange_##strength(volatile T* object, T* expected, T desired,     \
                                                                       int order, int failure_order) {                 \
        return compare_exchange<Change::change>(object, *expected, desired, order, failure_order, UNRAVEL_CALLER);     \
    }

#define UNRAVEL_ATOMIC_HOOKS(bits, T)                                                                                  \
    UNRAVEL_HOOK T __tsan_atomic##bits##_load(volatile T* object, int order) {                                         \
        return update<Kind::Read, Change::None>(object, T{}, order, UNRAVEL_CALLER);                                   \
    }                                                                                                                  \
    UNRAVEL_HOOK void __tsan_atomic##bits##_store(volatile T* object, T value, int order) {                            \
        update<Kind::Write, Change::Replace>(object, value, order, UNRAVEL_CALLER);                                    \
    }                                                                                                                  \
    UNRAVEL_HOOK T __tsan_atomic##bits##_compare_exchange_val(volatile T* object, T expected, T desired, int order,    \
                                                              int failure_order) {                                     \
        compare_exchange<Change::Swap>(object, expected, desired, order, failure_order, UNRAVEL_CALLER);               \
        return expected;                                                                                               \
    }                                                                                                                  \
    UNRAVEL_EXCHANGE_HOOK(bits, T, strong, Swap)                                                                       \
    UNRAVEL_EXCHANGE_HOOK(bits, T, weak, WeakSwap)                                                                     \
    UNRAVEL_UPDATE_HOOK(bits, T, exchange, Replace)                                                                    \
    UNRAVEL_UPDATE_HOOK(bits, T, fetch_add, Add)                                                                       \
    UNRAVEL_UPDATE_HOOK(bits, T, fetch_sub, Subtract)                                                                  \
    UNRAVEL_UPDATE_HOOK(bits, T, fetch_and, And)                                                                       \
    UNRAVEL_UPDATE_HOOK(bits, T, fetch_or, Or)                                                                         \
    UNRAVEL_UPDATE_HOOK(bits, T, fetch_xor, Xor)                                                                       \
    UNRAVEL_UPDATE_HOOK(bits, T, fetch_nand, Nand)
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

void processor::on_full_fence(Address pc) {
    fence(Order::SeqCst, pc);
}

} // namespace unravel::runtime
