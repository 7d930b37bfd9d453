#include "recorder/runtime/backends/pages.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/system/session.hpp"

#include <cstdlib>
#include <sys/mman.h>
#include <sys/syscall.h>

namespace unravel::runtime {

// runtime.ld defines these.
// NOLINTNEXTLINE(modernize-avoid-c-arrays)
extern "C" const char unravel_data_start[], unravel_data_end[], unravel_bss_start[], unravel_bss_end[];

namespace {

using protocol::Halt;
using protocol::Range;
using protocol::Zone;

constexpr std::size_t most_ranges = 16384;
constexpr std::size_t index_size = std::size_t{2} * max_pages;

Range* ranges = nullptr;
std::size_t range_count = 0;
Page* pages = nullptr;
char* originals = nullptr;
std::uint32_t page_count = 0;
std::uint32_t epoch = 0;
std::uint32_t* page_index = nullptr; ///< Open addressing. An entry is a page's number plus 1.

void protect(Range range, bool writable) {
    if (unravel_trusted_syscall(SYS_mprotect, static_cast<long>(range.start),
                                static_cast<long>(range.end - range.start),
                                PROT_READ | (writable ? PROT_WRITE : 0)) != 0)
        halt_search(Halt::Memory);
}

/// The first stretch of the runtime's own memory, or of a fiber's saved stack, that ends above `address`.
Range next_exempt_range(Address address) {
    Range first{UINT64_MAX, UINT64_MAX};
    const auto consider = [&](Range range) {
        if (range.end > address && range.start < first.start)
            first = range;
    };
    consider({address_of(unravel_data_start), address_of(unravel_data_end)});
    consider({address_of(unravel_bss_start), address_of(unravel_bss_end)});
    consider(protocol::scratch_range);
    for (const Thread* fiber : all_fibers()) {
        consider({address_of(fiber), address_of(fiber->allocators)});
        consider({fiber->mapped_stack, end_of_saved_stack(*fiber)});
    }
    return first;
}

void add_mapping(Range mapping) {
    while (mapping.start < mapping.end) {
        const Range exempt = next_exempt_range(mapping.start);
        if (range_count == most_ranges)
            halt_search(Halt::Memory);
        if (exempt.start > mapping.start)
            ranges[range_count++] = {mapping.start, std::min(mapping.end, exempt.start)};
        mapping.start = exempt.end;
    }
}

/// See proc(5). A line starts "00400000-00452000 rw-p".
void add_mappings() {
    constexpr std::size_t most_text = std::size_t{16} << 20;
    char* const text = reserve_array<char>(most_text);
    const long file = open_for_reading("/proc/self/maps");
    long size = 0;
    for (long count = 0;
         (count = raw_syscall(SYS_read, file, as_argument(text + size), static_cast<long>(most_text) - 1 - size)) > 0;)
        size += count;
    raw_syscall(SYS_close, file);
    if (size == 0)
        halt_search(Halt::Unsupported);
    const Address host_stack = address_of(__builtin_frame_address(0));
    for (char* line = text; *line != '\0'; line = std::strchr(line, '\n') + 1) {
        Range mapping{std::strtoull(line, &line, 16), 0};
        mapping.end = std::strtoull(line + 1, &line, 16);
        if (line[2] == 'w' && line[4] == 'p' && !mapping.contains(host_stack))
            add_mapping(mapping);
    }
}

} // namespace

void protect_memory() {
    ranges = reserve_array<Range>(most_ranges);
    pages = reserve_array<Page>(max_pages);
    originals = reserve_array<char>(max_pages * page_size);
    page_index = reserve_array<std::uint32_t>(index_size);
    for (const Thread* fiber : all_fibers()) {
        const Range zone = protocol::zone_range(fiber->slot, Zone::Mappings);
        const Address unused = zone.start + fiber->allocators->mappings_used;
        if (!map_at(unused, zone.end - unused))
            session.has_little_address_space ? halt_for_lack_of_address_space() : halt_search(Halt::Unsupported);
    }
    add_mappings();
    for (const Range& range : std::span(ranges, range_count))
        protect(range, false);
}

std::span<const Range> protected_ranges() {
    return {ranges, range_count};
}

void note_lost_permissions() {
    ++epoch;
}

bool handle_write_fault(Address address) {
    if (std::ranges::none_of(std::span(ranges, range_count),
                             [=](const Range& range) { return range.contains(address); }))
        return false;
    const Address start = address / page_size * page_size;
    std::size_t slot = Random(start).below(index_size);
    while (page_index[slot] != 0 && pages[page_index[slot] - 1].address != start)
        slot = (slot + 1) % index_size;
    if (page_index[slot] == 0) {
        if (page_count == max_pages)
            halt_search(Halt::Memory);
        void* original = std::memcpy(originals + page_count * page_size, pointer_to(start), page_size);
        pages[page_count] = {start, static_cast<const char*>(original), false, epoch};
        page_index[slot] = ++page_count;
    }
    Page& page = pages[page_index[slot] - 1];
    // Then it was an attempt to run data.
    if (page.is_writable && page.epoch == epoch)
        return false;
    set_writable(page, true);
    return true;
}

std::span<Page> written_pages() {
    // A signal handler adds to them.
    std::atomic_signal_fence(std::memory_order_seq_cst);
    return {pages, page_count};
}

void set_writable(Page& page, bool writable) {
    protect({page.address, page.address + page_size}, writable);
    page.is_writable = writable;
    page.epoch = epoch;
}

void rewind_memory() {
    UNRAVEL_CHECK(running_fiber() == nullptr);
    for (const Page& page : written_pages()) {
        UNRAVEL_CHECK(page.is_writable);
        std::memcpy(page.bytes(), page.original, page_size);
    }
}

} // namespace unravel::runtime
