// The hooks that -fsanitize=thread puts before plain and volatile accesses, and around functions.
#include "recorder/runtime/core/cancellation.hpp"
#include "recorder/runtime/core/entry.hpp"
#include "recorder/runtime/core/instructions.hpp"
#include "recorder/runtime/core/modules.hpp"
#include "recorder/runtime/core/session.hpp"

namespace unravel::runtime {
namespace {

/// For `a = b` on structs, gcc calls the write hook, then the read hook, and only then copies. From the hooks alone
/// that looks like a store followed by a load, so the code between the two calls has to tell.
bool is_source_of_open_write(const Thread& self, Address pc, std::size_t size) {
    constexpr Address longest_gap = 96;
    const Operation& write = self.operation;
    if (!self.unsettled.load(std::memory_order_relaxed) || write.kind != Kind::Write || write.size != size ||
        write.source != 0 || pc - write.pc > longest_gap)
        return false;

    // Each entry packs the question and its answer into one word, so threads can share the cache with no lock.
    static constinit std::array<std::atomic<std::uint64_t>, 4096> answers{};
    const bool to_own_stack = self.stack.contains(write.address);
    const std::uint64_t question = write.pc << 9 | (pc - write.pc) << 2 | (to_own_stack ? 2 : 0);
    std::atomic<std::uint64_t>& cached = answers[write.pc % answers.size()];
    std::uint64_t answer = cached.load(std::memory_order_relaxed);
    if ((answer & ~std::uint64_t{1}) != question) {
        answer = question | (stores_nothing_between(write.pc, pc, to_own_stack) ? 1 : 0);
        cached.store(answer, std::memory_order_relaxed);
    }
    return (answer & 1) != 0;
}

template <Kind kind, Order order>
std::uint64_t perform_access(Thread& self, Address address, std::uint64_t size, Address pc, std::uint64_t detail) {
    if (kind == Kind::Read && address != 0 && is_source_of_open_write(self, pc, size)) {
        abandon(self);
        self.operation.source = address;
        perform_pending(self);
        return 0;
    }
    settle(self);
    perform(self, {.kind = kind,
                   .order = order,
                   .pc = pc,
                   .address = address,
                   .size = static_cast<std::uint32_t>(size),
                   .detail = detail,
                   .deferred = true});
    return 0;
}

template <Kind kind, Order order>
void access(const void* pointer, std::size_t size, Address pc, std::uint64_t detail = 0) {
    Thread* const self = current_thread;
    if (self == nullptr || size == 0)
        return;
    // A read that follows a write may be the other half of a copy.
    if (self->cancels_at_once && (kind == Kind::Write || self->operation.kind != Kind::Write))
        test_cancel(pc);
    enter_runtime<perform_access<kind, order>>(*self, address_of(pointer), size, pc, detail);
}

} // namespace

#define UNRAVEL_ACCESS_HOOK(name, kind, order, size)                                                                   \
    UNRAVEL_HOOK void name(const void* address) {                                                                      \
        access<Kind::kind, Order::order>(address, size, UNRAVEL_CALLER);                                               \
    }

#define UNRAVEL_ACCESS_HOOKS(size)                                                                                     \
    UNRAVEL_ACCESS_HOOK(__tsan_read##size, Read, Plain, size)                                                          \
    UNRAVEL_ACCESS_HOOK(__tsan_write##size, Write, Plain, size)                                                        \
    UNRAVEL_ACCESS_HOOK(__tsan_unaligned_read##size, Read, Plain, size)                                                \
    UNRAVEL_ACCESS_HOOK(__tsan_unaligned_write##size, Write, Plain, size)                                              \
    UNRAVEL_ACCESS_HOOK(__tsan_volatile_read##size, Read, Volatile, size)                                              \
    UNRAVEL_ACCESS_HOOK(__tsan_volatile_write##size, Write, Volatile, size)                                            \
    UNRAVEL_ACCESS_HOOK(__tsan_unaligned_volatile_read##size, Read, Volatile, size)                                    \
    UNRAVEL_ACCESS_HOOK(__tsan_unaligned_volatile_write##size, Write, Volatile, size)

UNRAVEL_ACCESS_HOOKS(1)
UNRAVEL_ACCESS_HOOKS(2)
UNRAVEL_ACCESS_HOOKS(4)
UNRAVEL_ACCESS_HOOKS(8)
UNRAVEL_ACCESS_HOOKS(16)
UNRAVEL_ACCESS_HOOK(__tsan_vptr_read, Read, Plain, sizeof(void*))

/// A destructor begins by storing the table that its object already has, which races with nothing.
UNRAVEL_HOOK void __tsan_vptr_update(const void* const* address, const void* table) {
    access<Kind::Write, Order::Plain>(address, sizeof(void*), UNRAVEL_CALLER, *address == table ? 1 : 0);
}

UNRAVEL_HOOK void __tsan_read_range(const void* address, std::size_t size) {
    access<Kind::Read, Order::Plain>(address, size, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void __tsan_write_range(const void* address, std::size_t size) {
    access<Kind::Write, Order::Plain>(address, size, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void __tsan_func_entry(const void* call_site) {
    settle_now();
    if (Thread* self = current_thread) {
        // Our own frame record holds the function's frame pointer, and ends where its stack pointer was.
        const auto* record = static_cast<const Address*>(__builtin_frame_address(0));
        self->calls.push({address_of(call_site), UNRAVEL_CALLER, record[0], address_of(record + 2)});
    }
}

UNRAVEL_HOOK void __tsan_func_exit() {
    settle_now();
    if (Thread* self = current_thread) {
        // The function's locals end here, and other things will be written in their place with no hook.
        if (!self->stores.is_empty())
            self->stores.forget({self->stack.start, *static_cast<const Address*>(__builtin_frame_address(0))});
        self->calls.pop();
    }
}

/// Every instrumented file calls this when its module is loaded.
UNRAVEL_HOOK void __tsan_init() {
    if (session.channel != nullptr)
        scan_modules();
}

} // namespace unravel::runtime
