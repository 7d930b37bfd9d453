// mmap, at addresses that repeat from run to run.
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/modules.hpp"

#include <cerrno>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

using protocol::Zone;

bool stays_mapped(const void* mapping) {
    return session.backend != nullptr && session.backend->keeps_mapped(address_of(mapping));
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
    if (stays_mapped(hint))
        mark_unmapped({address_of(hint), address_of(hint) + size}, false);
    if (stays_mapped(hint) && protection == (PROT_READ | PROT_WRITE) &&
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

UNRAVEL_HOOK void* mmap(void* hint, std::size_t size, int protection, int flags, int file, off_t offset) noexcept {
    return map(hint, size, protection, flags, file, offset);
}

UNRAVEL_HOOK void* mmap64(void* hint, std::size_t size, int protection, int flags, int file, off_t offset) noexcept {
    return map(hint, size, protection, flags, file, offset);
}

UNRAVEL_HOOK int munmap(void* start, std::size_t size) noexcept {
    const protocol::Range range{address_of(start), address_of(start) + round_up(size, page_size)};
    in_runtime([&, pc = UNRAVEL_CALLER](Thread& self) {
        self.stores.forget(range);
        if (protocol::zone_of(range.start) == Zone::Mappings && is_instrumented(pc))
            perform(self, {.kind = Kind::Free,
                           .pc = pc,
                           .address = range.start,
                           .size = static_cast<std::uint32_t>(std::min<std::size_t>(size, UINT32_MAX)),
                           .only_names_address = true});
        if (stays_mapped(start))
            mark_unmapped(range, true);
    });
    return stays_mapped(start) ? 0 : UNRAVEL_REAL(munmap)(start, size);
}

} // namespace unravel::runtime
