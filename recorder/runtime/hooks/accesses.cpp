// The hooks that -fsanitize=thread puts before plain and volatile accesses, and around functions.
#include "recorder/runtime/ordering/private_memory.hpp"
#include "recorder/runtime/step/cancellation.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/instructions.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"

#include <cstring>

namespace unravel::runtime {
namespace {

constexpr Address longest_gap_in_copy = 96;

/// For `a = b` on structs, gcc calls the write hook, then the read hook, and only then copies. From the hooks alone
/// that looks like a store followed by a load, so the code between the two calls has to tell.
class CopyQuestion {
public:
    CopyQuestion(const Thread& self, Address write_pc, Address write_address, Address read_pc)
        : write_pc_(write_pc), read_pc_(read_pc), to_own_stack_(self.stack.contains(write_address)) {}

    bool is_known_to_be_no() const { return cached().load(std::memory_order_relaxed) == packed(); }

    bool answer() const {
        std::uint64_t entry = cached().load(std::memory_order_relaxed);
        if ((entry & ~std::uint64_t{1}) != packed()) {
            entry = packed() | (stores_nothing_between(write_pc_, read_pc_, to_own_stack_) ? 1 : 0);
            cached().store(entry, std::memory_order_relaxed);
        }
        return (entry & 1) != 0;
    }

private:
    /// Each entry packs the question and its answer into one word, so threads can share the cache with no lock.
    std::uint64_t packed() const { return write_pc_ << 9 | (read_pc_ - write_pc_) << 2 | (to_own_stack_ ? 2 : 0); }
    std::atomic<std::uint64_t>& cached() const { return answers[(write_pc_ + 31 * read_pc_) % answers.size()]; }

    static constinit inline std::array<std::atomic<std::uint64_t>, 4096> answers{};
    Address write_pc_;
    Address read_pc_;
    bool to_own_stack_;
};

bool may_follow_write_in_stretch(const Stretch& stretch, Address pc, std::size_t size) {
    return pc - stretch.write_pc <= longest_gap_in_copy && stretch.write_size == size;
}

/// If this read is the other half of a copy, leaves that copy as the pending operation.
bool join_with_open_write(Thread& self, Address source, Address pc, std::size_t size) {
    Operation& write = self.operation;
    if (const Stretch stretch = self.stretch; stretch.is_open()) {
        if (!may_follow_write_in_stretch(stretch, pc, size) ||
            !CopyQuestion(self, stretch.write_pc, stretch.write_address, pc).answer())
            return false;
        settle(self);
        write = {.kind = Kind::Write,
                 .pc = stretch.write_pc,
                 .address = stretch.write_address,
                 .size = stretch.write_size,
                 .deferred = true};
    } else {
        if (!self.unsettled.load(std::memory_order_relaxed) || write.kind != Kind::Write || write.size != size ||
            write.source != 0 || write.is_assembly || pc - write.pc > longest_gap_in_copy ||
            !CopyQuestion(self, write.pc, write.address, pc).answer())
            return false;
        abandon(self);
    }
    write.source = source;
    return true;
}

template <Kind kind>
[[gnu::always_inline]] inline void step_in_stretch(Thread& self, Address address, std::size_t size, Address pc) {
    ++self.step;
    self.stretch.write_pc = kind == Kind::Write ? pc : 0;
    if (kind == Kind::Write) {
        self.stretch.write_address = address;
        self.stretch.write_size = static_cast<std::uint32_t>(size);
    }
}

template <Kind kind, Order order>
std::uint64_t perform_access(Thread& self, Address address, std::uint64_t size, Address pc, std::uint64_t detail) {
    if (kind == Kind::Read && address != 0 && join_with_open_write(self, address, pc, size)) {
        perform_pending(self);
        return 0;
    }
    settle(self);
    if (self.accesses > protocol::accesses_kept_in_case && session.skips_private && begin_stretch(self, address, size))
        step_in_stretch<kind>(self, address, size, pc);
    else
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
[[gnu::noinline]] void cancellable_access(Thread& self, Address address, std::size_t size, Address pc,
                                          std::uint64_t detail) {
    // A read that follows a write may be the other half of a copy.
    if (kind == Kind::Write || self.operation.kind != Kind::Write)
        test_cancel(pc);
    enter_runtime<perform_access<kind, order>>(self, address, size, pc, detail);
}

template <Kind kind, Order order>
[[gnu::always_inline]] inline void access(const void* pointer, std::size_t size, Address pc, std::uint64_t detail = 0) {
    Thread* const self = current_thread;
    if (self == nullptr || size == 0)
        return;
    const Address address = address_of(pointer);
    if (const Stretch& stretch = self->stretch;
        size <= 2 * sizeof(std::uint64_t) && stretch.covers(self->step, address, size) &&
        (kind == Kind::Write || !may_follow_write_in_stretch(stretch, pc, size) ||
         CopyQuestion(*self, stretch.write_pc, stretch.write_address, pc).is_known_to_be_no()))
        step_in_stretch<kind>(*self, address, size, pc);
    else if (self->cancels_at_once)
        cancellable_access<kind, order>(*self, address, size, pc, detail);
    else
        enter_runtime<perform_access<kind, order>>(*self, address, size, pc, detail);
}

/// A function that a library calls stands between two fences, as a call of that library begins with one. See
/// symbols/foreign_code.hpp.
[[gnu::noinline]] void fence_beside_library(Address call_site) {
    if (is_in_blind_spot(call_site))
        announce({.kind = Kind::Fence, .order = Order::SeqCst, .pc = call_site});
}

/// A call or a return shows that the last access is done. A stretch can go on through it.
void settle_at_frame_change() {
    if (Thread* self = current_thread; self != nullptr && self->stretch.is_open())
        self->stretch.write_pc = 0;
    else
        settle_now();
}

} // namespace

#define UNRAVEL_ACCESS_HOOK(name, kind, order, size)                                                                   \
    UNRAVEL_HOOK void name(const void* address) {                                                                      \
        access<Kind::kind, Order::order>(address, size, UNRAVEL_CALLER);                                               \
    }

/// With these, code that has no hooks announces an access on behalf of its caller.
#define UNRAVEL_ACCESS_HOOK_WITH_PC(name, kind, size)                                                                  \
    UNRAVEL_HOOK void name(const void* address, const void* pc) {                                                      \
        access<Kind::kind, Order::Plain>(address, size, pc != nullptr ? address_of(pc) : UNRAVEL_CALLER);              \
    }

#define UNRAVEL_ACCESS_HOOKS(size)                                                                                     \
    UNRAVEL_ACCESS_HOOK(__tsan_read##size, Read, Plain, size)                                                          \
    UNRAVEL_ACCESS_HOOK(__tsan_write##size, Write, Plain, size)                                                        \
    UNRAVEL_ACCESS_HOOK_WITH_PC(__tsan_read##size##_pc, Read, size)                                                    \
    UNRAVEL_ACCESS_HOOK_WITH_PC(__tsan_write##size##_pc, Write, size)                                                  \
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
// As in ThreadSanitizer, the first byte stands for the whole of a library's object.
UNRAVEL_ACCESS_HOOK_WITH_PC(__tsan_external_read, Read, 1)
UNRAVEL_ACCESS_HOOK_WITH_PC(__tsan_external_write, Write, 1)

// NOLINTBEGIN(bugprone-macro-parentheses): T is a type
#define UNRAVEL_UNALIGNED_HOOKS(bits, T)                                                                               \
    UNRAVEL_HOOK T __sanitizer_unaligned_load##bits(const void* address) {                                             \
        access<Kind::Read, Order::Plain>(address, sizeof(T), UNRAVEL_CALLER);                                          \
        T value;                                                                                                       \
        std::memcpy(&value, address, sizeof(T));                                                                       \
        return value;                                                                                                  \
    }                                                                                                                  \
    UNRAVEL_HOOK void __sanitizer_unaligned_store##bits(void* address, T value) {                                      \
        access<Kind::Write, Order::Plain>(address, sizeof(T), UNRAVEL_CALLER);                                         \
        std::memcpy(address, &value, sizeof(T));                                                                       \
        settle_now();                                                                                                  \
    }
// NOLINTEND(bugprone-macro-parentheses)

UNRAVEL_UNALIGNED_HOOKS(16, std::uint16_t)
UNRAVEL_UNALIGNED_HOOKS(32, std::uint32_t)
UNRAVEL_UNALIGNED_HOOKS(64, std::uint64_t)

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

UNRAVEL_HOOK void __tsan_read_range_pc(const void* address, std::size_t size, const void* pc) {
    access<Kind::Read, Order::Plain>(address, size, address_of(pc));
}

UNRAVEL_HOOK void __tsan_write_range_pc(const void* address, std::size_t size, const void* pc) {
    access<Kind::Write, Order::Plain>(address, size, address_of(pc));
}

UNRAVEL_HOOK void __tsan_func_entry(const void* call_site) {
    settle_at_frame_change();
    if (Thread* self = current_thread) {
        const processor::CallerFrame frame = processor::caller_frame(__builtin_frame_address(0));
        if (self->calls.push({address_of(call_site), UNRAVEL_CALLER, frame.frame_pointer, frame.stack_pointer}))
            self->has_jumped = true;
        if (session.memory_model != trace::MemoryModel::Sc) [[unlikely]]
            fence_beside_library(address_of(call_site));
    }
}

UNRAVEL_HOOK void __tsan_func_exit() {
    settle_at_frame_change();
    if (Thread* self = current_thread) {
        if (session.memory_model != trace::MemoryModel::Sc && self->calls.depth() != 0) [[unlikely]]
            fence_beside_library(self->calls.at(self->calls.depth() - 1).call_site);
        // The function's locals end here, and other things will be written in their place with no hook.
        if (!self->stores.is_empty())
            self->stores.forget({self->stack.start, processor::caller_frame(__builtin_frame_address(0)).frame_pointer});
        self->returned_to = std::max(self->returned_to, self->calls.innermost_frame_pointer());
        self->calls.pop();
    }
}

/// Every instrumented file calls this when its module is loaded.
UNRAVEL_HOOK void __tsan_init() {
    if (session.channel != nullptr)
        scan_modules();
}

} // namespace unravel::runtime
