// malloc and mmap, at addresses that repeat from run to run.
#include "recorder/runtime/core/entry.hpp"
#include "recorder/runtime/core/modules.hpp"
#include "recorder/runtime/core/session.hpp"
#include "recorder/runtime/engine/private_memory.hpp"

#include <bit>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <utility>

namespace unravel::runtime {
namespace {

using protocol::Zone;

constexpr std::size_t natural_alignment = sizeof(BlockHeader);

// A consumer that frees what a producer allocates would hoard it all. So a long free list goes to the depot as a
// batch, and a thread that keeps needing new memory looks there. Both are steps, since they depend on the order.
std::size_t batch_bytes() {
    return session.plan().reuses_heap ? 1024 : std::size_t{256} << 10;
}

/// A batch's first block holds this in its contents.
struct Batch {
    BlockHeader* next;
    std::size_t bytes;
};
UNRAVEL_SNAPSHOT_DATA std::array<BlockHeader*, Arena::class_count> depot;

void trade_with_depot(Thread& self, std::uint16_t size_class, Address pc) {
    const auto trade = [](Thread& thread) {
        const auto traded = static_cast<std::uint16_t>(thread.operation.value);
        Arena::FreeList& list = thread.allocators->heap.free_list(traded);
        BlockHeader*& top = depot[traded];
        if (list.first != nullptr) {
            *reinterpret_cast<Batch*>(list.first + 1) = {top, list.bytes};
            top = list.first;
            list = {nullptr, 0, batch_bytes()};
        } else if (top != nullptr) {
            const Batch batch = std::exchange(*reinterpret_cast<Batch*>(top + 1), {});
            list.first = std::exchange(top, batch.next);
            list.bytes = batch.bytes;
        } else {
            list.fresh_bytes = 0;
        }
    };
    perform(self, {.kind = Kind::Heap,
                   .pc = pc,
                   .address = protocol::make_key(protocol::KeyType::HeapDepot),
                   .value = size_class,
                   .apply = trade});
}

bool is_ours(const void* pointer) {
    const Zone zone = protocol::zone_of(address_of(pointer));
    return session.channel != nullptr && (zone == Zone::Heap || zone == Zone::LibraryHeap);
}

void log_allocation(Thread& self, Address address, std::size_t size, Address pc) {
    Record& record = log_at(self, RecordType::Allocation, pc);
    record.address = address;
    record.value = size;
    self.log.publish();
}

/// Returns null if there is no room, or the caller is not a managed thread.
void* allocate_ours(std::size_t size, std::size_t alignment, bool zeroed, Address pc) {
    if (size >= protocol::slot_size || alignment >= protocol::slot_size)
        return nullptr;
    Address address = 0;
    in_runtime([&](Thread& self) {
        const std::uint16_t size_class = Arena::class_for(size + (alignment > natural_alignment ? alignment : 0));
        // The C library allocates under its own locks, where no step may be taken, and for whoever comes first.
        const bool for_library = is_c_library(pc);
        if (!for_library && size_class < Arena::class_count)
            if (const auto& list = self.allocators->heap.free_list(size_class);
                !list.first && list.fresh_bytes >= batch_bytes())
                trade_with_depot(self, size_class, pc);
        bool fresh = false;
        BlockHeader* block =
            (for_library ? self.allocators->library_heap : self.allocators->heap).take(size_class, fresh);
        if (block == nullptr)
            return;
        address = round_up(address_of(block + 1), std::max(alignment, natural_alignment));
        if (address != address_of(block + 1))
            pointer_to<BlockHeader>(address)[-1] = {block, block->size_class, BlockHeader::inner};
        if (!fresh && !for_library)
            mark_freed(address_of(block + 1), Arena::capacity_of(size_class), false);
        if (zeroed && !fresh)
            std::memset(pointer_to(address), 0, size);
        log_allocation(self, address, size, pc);
    });
    return pointer_to(address);
}

void* allocate_aligned(std::size_t size, std::size_t alignment, Address pc) {
    void* block = allocate_ours(size, std::bit_ceil(alignment), false, pc);
    return block != nullptr ? block : __libc_memalign(alignment, size);
}

BlockHeader& header_of(void* pointer) {
    BlockHeader* block = static_cast<BlockHeader*>(pointer) - 1;
    if (block->state == BlockHeader::inner)
        block = block->next;
    // Where the first free was a step, the second is one too, and is reported with it.
    const bool is_usable = block->state == BlockHeader::in_use || (is_managed() && is_freed(address_of(pointer)));
    if (!is_usable || block->size_class >= Arena::class_count) {
        std::fputs(block->state == BlockHeader::freed ? "free(): double free detected\n" : "free(): invalid pointer\n",
                   stderr);
        std::abort();
    }
    return *block;
}

std::size_t usable_size(void* pointer) {
    const BlockHeader& block = header_of(pointer);
    return address_of(&block + 1) + Arena::capacity_of(block.size_class) - address_of(pointer);
}

void apply_free(Thread& self) {
    auto& block = *static_cast<BlockHeader*>(self.operation.argument);
    if (self.misuse.address != 0)
        return;
    mark_freed(address_of(&block + 1), Arena::capacity_of(block.size_class), true);
    if (session.skips_private)
        keep_out_of_stretches(address_of(&block + 1), Arena::capacity_of(block.size_class));
    block.state = BlockHeader::freed;
}

/// A thread that has finished has no arena, and what it still frees stays unused.
void release(void* pointer, Address pc) {
    BlockHeader& block = header_of(pointer);
    const auto size = static_cast<std::uint32_t>(std::min<std::size_t>(usable_size(pointer), UINT32_MAX));
    in_runtime([&](Thread& self) {
        self.stores.forget({address_of(pointer), address_of(pointer) + size});
        if (protocol::zone_of(address_of(pointer)) == Zone::LibraryHeap) {
            self.allocators->library_heap.put(&block);
            return;
        }
        // Which thread frees a block inside a library may depend on an order that we do not see.
        if (is_instrumented(pc) || is_freed(address_of(pointer)))
            perform(self, {.kind = Kind::Free,
                           .pc = pc,
                           .address = address_of(pointer),
                           .size = size,
                           .apply = apply_free,
                           .argument = &block});
        if (self.misuse.address != 0)
            return;
        block.state = BlockHeader::freed;
        self.allocators->quarantine.add(&block);
        while (BlockHeader* overdue = self.allocators->quarantine.take_overdue()) {
            const bool hoarding = self.allocators->heap.free_list(overdue->size_class).bytes >= batch_bytes();
            self.allocators->heap.put(overdue);
            if (hoarding && protocol::slot_of(address_of(overdue)) != self.slot && !is_c_library(pc))
                trade_with_depot(self, overdue->size_class, pc);
        }
    });
}

/// A snapshot maps the rest of each Mappings zone beforehand.
bool is_in_snapshot(const void* mapping) {
    return session.has_snapshot && protocol::zone_of(address_of(mapping)) == Zone::Mappings;
}

void* map(void* hint, std::size_t size, int protection, int flags, int file, off_t offset) {
    bool is_new = false;
    in_runtime([&](Thread& self) {
        if (file == STDIN_FILENO && (flags & MAP_ANONYMOUS) == 0)
            session.channel->wants_input = true;
        if ((flags & MAP_SHARED) != 0)
            session.shares_memory = true;
        const protocol::Range zone = protocol::zone_range(self.slot, Zone::Mappings);
        if (hint != nullptr || (flags & (MAP_32BIT | MAP_FIXED)) != 0 || size > (zone.end - zone.start) / 2)
            return;
        // Only a hint: the kernel picks another place if this one is still taken after the zone has wrapped.
        is_new = self.allocators->mappings_used + size <= zone.end - zone.start;
        if (!is_new)
            self.allocators->mappings_used = 0;
        hint = pointer_to(zone.start + self.allocators->mappings_used);
        self.allocators->mappings_used += round_up(size, page_size) + page_size;
    });
    if (is_in_snapshot(hint) && protection == (PROT_READ | PROT_WRITE) &&
        (flags & ~(MAP_NORESERVE | MAP_POPULATE)) == (MAP_PRIVATE | MAP_ANONYMOUS) && is_new)
        return hint;
    const long result =
        raw_syscall(SYS_mmap, as_argument(hint), static_cast<long>(size), protection, flags, file, offset);
    if (result >= 0)
        return pointer_to(static_cast<Address>(result));
    errno = static_cast<int>(-result);
    return MAP_FAILED; // NOLINT(performance-no-int-to-ptr)
}

} // namespace

UNRAVEL_HOOK void* malloc(std::size_t size) noexcept {
    void* block = allocate_ours(size, natural_alignment, false, UNRAVEL_CALLER);
    return block != nullptr ? block : __libc_malloc(size);
}

UNRAVEL_HOOK void* calloc(std::size_t count, std::size_t size) noexcept {
    std::size_t total = 0;
    void* block = __builtin_mul_overflow(count, size, &total)
                      ? nullptr
                      : allocate_ours(total, natural_alignment, true, UNRAVEL_CALLER);
    return block != nullptr ? block : __libc_calloc(count, size);
}

UNRAVEL_HOOK void free(void* pointer) noexcept {
    if (is_ours(pointer)) {
        release(pointer, UNRAVEL_CALLER);
    } else if (pointer != nullptr) {
        settle_now();
        __libc_free(pointer);
    }
}

UNRAVEL_HOOK void* realloc(void* pointer, std::size_t size) noexcept {
    settle_now();
    if (pointer != nullptr && !is_ours(pointer))
        return __libc_realloc(pointer, size);
    void* block = nullptr;
    if (pointer == nullptr || size != 0) {
        const std::size_t old_size = pointer != nullptr ? usable_size(pointer) : 0;
        if (pointer != nullptr && size <= old_size && !is_freed(address_of(pointer))) {
            in_runtime([&, pc = UNRAVEL_CALLER](Thread& self) { log_allocation(self, address_of(pointer), size, pc); });
            return pointer;
        }
        block = allocate_ours(size, natural_alignment, false, UNRAVEL_CALLER);
        if (block == nullptr && (block = __libc_malloc(size)) == nullptr)
            return nullptr;
        if (pointer != nullptr)
            std::memcpy(block, pointer, std::min(size, old_size));
    }
    if (pointer != nullptr)
        release(pointer, UNRAVEL_CALLER);
    return block;
}

UNRAVEL_HOOK void* memalign(std::size_t alignment, std::size_t size) noexcept {
    return allocate_aligned(size, alignment, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
    return allocate_aligned(size, alignment, UNRAVEL_CALLER);
}

UNRAVEL_HOOK int posix_memalign(void** result, std::size_t alignment, std::size_t size) noexcept {
    if (!std::has_single_bit(alignment) || alignment < sizeof(void*))
        return EINVAL;
    void* block = allocate_aligned(size, alignment, UNRAVEL_CALLER);
    if (block == nullptr)
        return ENOMEM;
    *result = block;
    return 0;
}

UNRAVEL_HOOK std::size_t malloc_usable_size(void* pointer) noexcept {
    return is_ours(pointer) ? usable_size(pointer) : UNRAVEL_REAL(malloc_usable_size)(pointer);
}

UNRAVEL_HOOK void* mmap(void* hint, std::size_t size, int protection, int flags, int file, off_t offset) noexcept {
    return map(hint, size, protection, flags, file, offset);
}

UNRAVEL_HOOK void* mmap64(void* hint, std::size_t size, int protection, int flags, int file, off_t offset) noexcept {
    return map(hint, size, protection, flags, file, offset);
}

UNRAVEL_HOOK int munmap(void* start, std::size_t size) noexcept {
    in_runtime([=](Thread& self) { self.stores.forget({address_of(start), address_of(start) + size}); });
    return is_in_snapshot(start) ? 0 : UNRAVEL_REAL(munmap)(start, size);
}

} // namespace unravel::runtime
