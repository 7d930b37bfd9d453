// malloc, at addresses that repeat from run to run.
//
// Addresses steer a program: they order its maps and pick its hash buckets. A replay must therefore get the same ones,
// and so should a schedule that has only been changed a little. A shared heap would make them depend on which thread
// came first. So each thread allocates from an arena of its own, and a block goes to the arena of the thread that frees
// it. What a thread is given then depends only on what it has done itself, and allocating need not be a step.
//
// A freed block is marked, and waits in quarantine before it is used again, so that a use after free shows.
//
// A search of the states needs the opposite, since states repeat only if addresses do. There a freed block can be had
// again at once, and by any thread if it has changed hands, so allocating is a step.
#include "recorder/runtime/primitives/heap.hpp"

#include "recorder/runtime/ordering/private_memory.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/ending.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <bit>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <malloc.h>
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

/// Blocks that were freed by another thread than their own, newest first.
UNRAVEL_SNAPSHOT_DATA std::array<BlockHeader*, Arena::class_count> returned;

Address key_of_returned(std::uint16_t size_class) {
    return protocol::make_key(protocol::KeyType::HeapDepot, size_class + 1);
}

/// The step is `shared`, like a reader's, if as things stand it will take new memory.
void take_turn_to_allocate(Thread& self, std::uint16_t size_class, Address pc) {
    const auto adopt = [](Thread& thread) {
        if (BlockHeader*& newest = returned[thread.operation.value]; newest != nullptr)
            thread.allocators->heap.put(std::exchange(newest, newest->next));
    };
    perform(self,
            {.kind = Kind::Heap,
             .pc = pc,
             .address = key_of_returned(size_class),
             .value = size_class,
             .shared = returned[size_class] == nullptr && self.allocators->heap.free_list(size_class).first == nullptr,
             .apply = adopt});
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
        if (for_library)
            scan_if_loading();
        if (!for_library && size_class < Arena::class_count) {
            if (session.plan().reuses_heap && all_threads().size() > 1)
                take_turn_to_allocate(self, size_class, pc);
            if (const auto& list = self.allocators->heap.free_list(size_class);
                !list.first && list.fresh_bytes >= batch_bytes())
                trade_with_depot(self, size_class, pc);
        }
        bool fresh = false;
        BlockHeader* block =
            (for_library ? self.allocators->library_heap : self.allocators->heap).take(size_class, fresh);
        // The C library's heap would fail too, where the program by itself has room.
        if (block == nullptr && session.has_little_address_space)
            give_up(protocol::Limit::Memory);
        if (block == nullptr)
            return;
        address = round_up(address_of(block + 1), std::max(alignment, natural_alignment));
        if (address != address_of(block + 1))
            pointer_to<BlockHeader>(address)[-1] = {block, block->size_class, BlockHeader::inner};
        if (!fresh && !for_library)
            mark_freed(address_of(block + 1), Arena::capacity_of(size_class), false);
        UNRAVEL_CHECK(address % alignment == 0 &&
                      address + size <= address_of(block + 1) + Arena::capacity_of(size_class));
        UNRAVEL_CHECK(!is_freed(address) || size == 0);
        if (zeroed && !fresh)
            std::memset(pointer_to(address), 0, size);
        log_allocation(self, address, size, pc);
    });
    return pointer_to(address);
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
    if (list_for_freed_block(self) != 0)
        block.next = std::exchange(returned[block.size_class], &block);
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
        if (is_instrumented(pc) || is_freed(address_of(pointer))) {
            perform(self, {.kind = Kind::Free,
                           .pc = pc,
                           .address = address_of(pointer),
                           .size = size,
                           .apply = apply_free,
                           .argument = &block});
            if (list_for_freed_block(self) != 0)
                return;
        }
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

} // namespace

bool is_started_by_std_thread(const Thread& thread) {
    return is_cxx_library(reinterpret_cast<Address>(thread.routine));
}

Address list_for_freed_block(const Thread& self) {
    const auto* block = static_cast<const BlockHeader*>(self.operation.argument);
    const bool has_changed_hands = block != nullptr && protocol::slot_of(address_of(block)) != self.slot;
    if (!session.plan().reuses_heap || !has_changed_hands)
        return 0;
    // The program never learns the address of the block that std::thread passes to a new thread. Handing it on would
    // make states for every order in which the threads end.
    const bool is_of_std_thread = block + 1 == self.routine_argument && is_started_by_std_thread(self);
    return is_of_std_thread ? 0 : key_of_returned(block->size_class);
}

bool is_foreign_block(const void* block) {
    // Another allocator gets its memory from our mmap and sbrk, and the C library's gets it from the kernel.
    constexpr protocol::Range from_hooks{protocol::break_range.start, protocol::modules_start};
    return !is_ours(block) && from_hooks.contains(address_of(block));
}

void* allocate(std::size_t size, std::size_t alignment, bool zeroed, Address pc) {
    if (void* block = allocate_ours(size, std::bit_ceil(std::max(alignment, natural_alignment)), zeroed, pc))
        return block;
    if (alignment <= natural_alignment)
        return zeroed ? UNRAVEL_OF_C_LIBRARY(calloc)(1, size) : UNRAVEL_OF_C_LIBRARY(malloc)(size);
    void* const block = UNRAVEL_OF_C_LIBRARY(memalign)(alignment, size);
    return zeroed && block != nullptr ? std::memset(block, 0, size) : block;
}

void deallocate(void* block, Address pc) {
    if (is_ours(block)) {
        release(block, pc);
    } else if (block != nullptr) {
        settle_now();
        UNRAVEL_OF_C_LIBRARY(free)(block);
    }
}

void* reallocate(void* old, std::size_t size, std::size_t alignment, Address pc) {
    settle_now();
    if (old != nullptr && !is_ours(old) && alignment <= natural_alignment)
        return UNRAVEL_OF_C_LIBRARY(realloc)(old, size);
    const std::size_t old_size = size_of_block(old);
    if (is_ours(old) && size <= old_size && address_of(old) % std::max(alignment, natural_alignment) == 0 &&
        !is_freed(address_of(old))) {
        in_runtime([&](Thread& self) { log_allocation(self, address_of(old), size, pc); });
        return old;
    }
    void* const block = allocate(size, alignment, false, pc);
    if (block != nullptr && old != nullptr) {
        std::memcpy(block, old, std::min(size, old_size));
        deallocate(old, pc);
    }
    return block;
}

std::size_t size_of_block(void* block) {
    return is_ours(block) ? usable_size(block) : UNRAVEL_OF_C_LIBRARY(malloc_usable_size)(block);
}

std::size_t size_for_request(std::size_t size) {
    return size < protocol::slot_size ? Arena::capacity_of(Arena::class_for(size)) : size;
}

} // namespace unravel::runtime
