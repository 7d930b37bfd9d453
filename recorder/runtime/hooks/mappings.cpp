#include "recorder/runtime/hooks/mappings.hpp"

#include "recorder/runtime/models/weak_memory.hpp"
#include "recorder/runtime/primitives/waiting.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/thread/ending.hpp"

#include <cerrno>
#include <cstdarg>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <utility>

namespace unravel::runtime {
namespace {

using protocol::Zone;

UNRAVEL_SNAPSHOT_DATA Address large_mappings_used = 0;

bool stays_mapped(const void* mapping) {
    return session.backend != nullptr && session.backend->keeps_mapped(address_of(mapping));
}

protocol::Range pages_of(const void* start, std::size_t size) {
    return {address_of(start), address_of(start) + round_up(size, page_size)};
}

void* as_mapping(long result) {
    if (result == -ENOMEM && session.has_little_address_space)
        in_runtime([](Thread&) { give_up(protocol::Limit::Memory); });
    return pointer_to(static_cast<Address>(as_result(result)));
}

struct Place {
    Address start = 0;   ///< 0 leaves it to the kernel.
    bool is_new = false; ///< It does not come from starting the zone again.
};

/// Each mapping is followed by a page that faults.
Place take_place(protocol::Range zone, Address& used, std::size_t size) {
    const bool fits = used + size + page_size <= zone.end - zone.start;
    used = fits ? used : 0;
    return {zone.start + std::exchange(used, used + round_up(size, page_size) + page_size), fits};
}

bool fits_zone(protocol::Range zone, std::size_t size) {
    return size <= (zone.end - zone.start) / 2;
}

/// Where the calling thread's next mapping is to go.
Place next_place(std::size_t size, Address pc) {
    Place place;
    in_runtime([&](Thread& self) {
        if (const protocol::Range zone = protocol::zone_range(self.slot, Zone::Mappings); fits_zone(zone, size)) {
            place = take_place(zone, self.allocators->mappings_used, size);
        } else if (fits_zone(protocol::large_mappings_range, size) && !is_c_library(pc)) {
            // All threads share this range, so their order matters.
            const auto take = [](Thread& thread) {
                *static_cast<Place*>(thread.operation.argument) =
                    take_place(protocol::large_mappings_range, large_mappings_used, thread.operation.value);
            };
            perform(self, {.kind = Kind::Heap,
                           .pc = pc,
                           .address = protocol::make_key(protocol::KeyType::LargeMappings),
                           .value = size,
                           .apply = take,
                           .argument = &place});
        }
    });
    return place;
}

/// Returns `map(address)` for a place that is free. After its zone has started again, some are still taken.
template <class Map>
long map_at_free_place(Place place, std::size_t size, Address pc, Map map) {
    for (std::size_t stride = size; place.start != 0 && fits_zone(protocol::large_mappings_range, stride);) {
        if (const long result = map(place.start); result != -EEXIST)
            return result;
        // Ever longer strides get past a large mapping in a few tries.
        stride = 2 * round_up(stride, page_size);
        place = next_place(stride, pc);
    }
    return map(0);
}

long map_anywhere(Place place, std::size_t size, int protection, int flags, int file, off_t offset, Address pc) {
    // Huge pages need an alignment that is the kernel's to know.
    const int exactly = (flags & MAP_HUGETLB) != 0 ? 0 : MAP_FIXED_NOREPLACE;
    return map_at_free_place(place, size, pc, [&](Address start) {
        return raw_syscall(SYS_mmap, static_cast<long>(start), static_cast<long>(size), protection,
                           flags | (start != 0 ? exactly : 0), file, offset);
    });
}

/// The pages are about to go, which competes with any access to them.
void give_back(protocol::Range range, Address pc) {
    in_runtime([&](Thread& self) {
        self.stores.forget(range);
        if (protocol::zone_of(range.start) == Zone::Mappings && is_instrumented(pc))
            perform(self,
                    {.kind = Kind::Free,
                     .pc = pc,
                     .address = range.start,
                     .size = static_cast<std::uint32_t>(std::min<std::size_t>(range.end - range.start, UINT32_MAX)),
                     .only_names_address = true});
    });
}

/// Keeps the thread's later mappings out of the way if this is its latest, which can then grow where it is.
bool make_room_after(protocol::Range mapping, std::size_t new_size) {
    const protocol::Range zone = protocol::zone_range(current_thread->slot, Zone::Mappings);
    Address& used = current_thread->allocators->mappings_used;
    if (mapping.end + page_size != zone.start + used || new_size + page_size > zone.end - mapping.start)
        return false;
    used = mapping.start - zone.start + round_up(new_size, page_size) + page_size;
    return true;
}

long remap(void* start, std::size_t size, std::size_t new_size, int flags, void* wanted, Address pc) {
    const auto call = [&](int how, long to) {
        return raw_syscall(SYS_mremap, as_argument(start), static_cast<long>(size), static_cast<long>(new_size), how,
                           to);
    };
    // A store that is still buffered has to reach the pages before they move.
    if (!in_runtime(drain_running_thread) || (flags & MREMAP_FIXED) != 0 || new_size > protocol::slots_start)
        return call(flags, as_argument(wanted));
    const protocol::Range old = pages_of(start, size);
    const protocol::Range kept = pages_of(start, new_size);
    const bool must_move = size == 0 || (flags & ~MREMAP_MAYMOVE) != 0;
    if (!must_move && kept.end <= old.end) {
        if (kept.end < old.end && new_size != 0)
            give_back({kept.end, old.end}, pc);
        return call(flags, 0);
    }
    // Whether there is room after any other mapping may depend on another thread, so one that may move does.
    if ((!must_move && make_room_after(old, new_size)) || (flags & MREMAP_MAYMOVE) == 0)
        if (const long result = call(flags & ~MREMAP_MAYMOVE, 0); result != -ENOMEM || (flags & MREMAP_MAYMOVE) == 0)
            return result;
    const long target = map_anywhere(next_place(new_size, pc), new_size, PROT_NONE,
                                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0, pc);
    if (target < 0)
        return target;
    if (size != 0)
        give_back(old, pc);
    const long result = call(flags | MREMAP_FIXED, target);
    if (result < 0)
        raw_syscall(SYS_munmap, target, static_cast<long>(new_size));
    return result;
}

} // namespace

void* map_memory(void* hint, std::size_t size, int protection, int flags, int file, off_t offset, Address pc) {
    const bool is_managed_call = in_runtime([&](Thread&) {
        if (file == STDIN_FILENO && (flags & MAP_ANONYMOUS) == 0)
            session.channel->wants_input = true;
        if ((flags & MAP_SHARED) != 0)
            session.shares_memory = true;
        if ((flags & MAP_SHARED) != 0 && (protection & PROT_WRITE) != 0)
            session.writes_shared_memory = true;
    });
    const bool is_placed = (flags & (MAP_32BIT | MAP_FIXED | MAP_FIXED_NOREPLACE)) != 0;
    // A hint must not lead into what a slot has yet to use, where the memory would be taken for a stack or a block.
    if (const Zone zone = protocol::zone_of(address_of(hint));
        !is_placed && zone != Zone::Outside && zone != Zone::Mappings)
        hint = nullptr;
    // An allocator asks for its segments at random addresses, which it draws from where the loader has put it. Code
    // that is made at run time has to lie near other code, but comes in smaller pieces.
    constexpr std::size_t smallest_segment = std::size_t{4} << 20;
    if (!is_placed && is_managed_call && size >= smallest_segment && is_foreign_code(pc))
        hint = nullptr;
    if (is_placed || hint != nullptr || !is_managed_call) {
        if (stays_mapped(hint))
            mark_unmapped(pages_of(hint, size), false);
        const long result =
            raw_syscall(SYS_mmap, as_argument(hint), static_cast<long>(size), protection, flags, file, offset);
        if (is_placed || !is_managed_call || result < 0 ||
            static_cast<Address>(result) / page_size == address_of(hint) / page_size)
            return as_mapping(result);
        // The hint was of no use, and the kernel's own choice differs from run to run.
        raw_syscall(SYS_munmap, result, static_cast<long>(size));
    }
    const Place place = next_place(size, pc);
    if (void* start = pointer_to(place.start); stays_mapped(start)) {
        mark_unmapped(pages_of(start, size), false);
        if (protection == (PROT_READ | PROT_WRITE) && place.is_new && size != 0 &&
            (flags & ~(MAP_NORESERVE | MAP_POPULATE)) == (MAP_PRIVATE | MAP_ANONYMOUS))
            return start;
    }
    return as_mapping(map_anywhere(place, size, protection, flags, file, offset, pc));
}

void* remap_memory(void* start, std::size_t size, std::size_t new_size, int flags, void* wanted, Address pc) {
    const long result = remap(start, size, new_size, flags, wanted, pc);
    // ENOMEM is also the answer to a mapping that may not move and cannot grow.
    return (flags & MREMAP_MAYMOVE) != 0 ? as_mapping(result) : pointer_to(static_cast<Address>(as_result(result)));
}

int unmap_memory(void* start, std::size_t size, Address pc) {
    give_back(pages_of(start, size), pc);
    if (!stays_mapped(start))
        return static_cast<int>(as_result(raw_syscall(SYS_munmap, as_argument(start), static_cast<long>(size))));
    in_runtime([&](Thread&) { mark_unmapped(pages_of(start, size), true); });
    return 0;
}

UNRAVEL_HOOK void* mmap(void* hint, std::size_t size, int protection, int flags, int file, off_t offset) noexcept {
    return map_memory(hint, size, protection, flags, file, offset, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void* mmap64(void* hint, std::size_t size, int protection, int flags, int file, off_t offset) noexcept {
    return map_memory(hint, size, protection, flags, file, offset, UNRAVEL_CALLER);
}

UNRAVEL_HOOK int munmap(void* start, std::size_t size) noexcept {
    return unmap_memory(start, size, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void* mremap(void* start, std::size_t size, std::size_t new_size, int flags, ...) noexcept {
    va_list rest;
    va_start(rest, flags);
    void* wanted = (flags & MREMAP_FIXED) != 0 ? va_arg(rest, void*) : nullptr;
    va_end(rest);
    return remap_memory(start, size, new_size, flags, wanted, UNRAVEL_CALLER);
}

UNRAVEL_HOOK void* shmat(int segment, const void* wanted, int flags) noexcept {
    const auto attach = [&](Address start) { return raw_syscall(SYS_shmat, segment, static_cast<long>(start), flags); };
    shmid_ds facts{};
    if (!in_runtime([](Thread&) { session.shares_memory = true; }) || wanted != nullptr ||
        ::shmctl(segment, IPC_STAT, &facts) != 0)
        return as_mapping(attach(address_of(wanted)));
    const Address pc = UNRAVEL_CALLER;
    return as_mapping(map_at_free_place(next_place(facts.shm_segsz, pc), facts.shm_segsz, pc, [&](Address start) {
        const long result = attach(start);
        return result == -EINVAL && start != 0 ? -EEXIST : result;
    }));
}

// After these three, what the thread has just stored may be out of reach or gone.

UNRAVEL_HOOK int shmdt(const void* start) noexcept {
    in_runtime(drain_running_thread);
    return UNRAVEL_REAL(shmdt)(start);
}

UNRAVEL_HOOK int mprotect(void* start, std::size_t size, int protection) noexcept {
    in_runtime(drain_running_thread);
    return UNRAVEL_REAL(mprotect)(start, size, protection);
}

UNRAVEL_HOOK int madvise(void* start, std::size_t size, int advice) noexcept {
    in_runtime(drain_running_thread);
    return UNRAVEL_REAL(madvise)(start, size, advice);
}

} // namespace unravel::runtime
