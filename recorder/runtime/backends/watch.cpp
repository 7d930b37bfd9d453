#include "recorder/runtime/backends/watch.hpp"

#include "recorder/runtime/backends/fibers.hpp"
#include "recorder/runtime/backends/pages.hpp"
#include "recorder/runtime/system/modules.hpp"

#include <sys/mman.h>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

using protocol::Range;

/// About a second's worth.
constexpr std::size_t most_accesses = 20'000;

struct WatchedRange {
    Range range;
    bool is_stack;
};

/// A page that is open for the instruction in hand. One instruction can touch four, and a handler a few more.
struct OpenPage {
    Address start;
    WatchedAccess* access; ///< Null if the fault was not the fiber's own.
    std::array<char, page_size> before;
};

constinit std::array<WatchedRange, 1024> watched{};
std::size_t watched_count = 0;
std::array<Range, 2> announced_ranges;
constinit std::array<WatchedAccess, most_accesses> accesses{};
std::size_t access_count = 0;
std::array<OpenPage, 16> open_pages;
std::size_t open_count = 0;
bool is_watching = false;
bool is_whole = true;
bool is_stepping = false;

void permit(Range range, int permissions) {
    if (unravel_trusted_syscall(SYS_mprotect, static_cast<long>(range.start),
                                static_cast<long>(range.end - range.start), permissions) != 0)
        halt_search(protocol::Halt::Memory);
}

/// A write to anything but a stack then faults again, as the snapshot needs.
void open(Range range, bool is_stack) {
    permit(range, PROT_READ | (is_stack ? PROT_WRITE : 0));
    if (!is_stack)
        note_lost_permissions();
}

void open_all() {
    for (const WatchedRange& each : std::span(watched).first(watched_count))
        open(each.range, each.is_stack);
    is_watching = false;
}

void add_range(Range range, bool is_stack) {
    if (watched_count == watched.size())
        halt_search(protocol::Halt::Memory);
    if (range.start < range.end)
        watched[watched_count++] = {{range.start / page_size * page_size, round_up(range.end, page_size)}, is_stack};
}

Address caller_of(Address pc) {
    const Thread* fiber = running_fiber();
    if (fiber == nullptr || fiber->calls.depth() == 0 || is_instrumented(pc))
        return 0;
    return processor::return_address_below(fiber->calls.at(fiber->calls.depth() - 1).stack_pointer);
}

Range changes_in(const OpenPage& page) {
    const char* const now = pointer_to<const char>(page.start);
    if (std::memcmp(now, page.before.data(), page_size) == 0)
        return {};
    std::size_t first = 0;
    std::size_t end = page_size;
    while (now[first] == page.before[first])
        ++first;
    while (now[end - 1] == page.before[end - 1])
        --end;
    return {page.start + first, page.start + end};
}

} // namespace

void watch_memory(Range range) {
    for (const Range& part : protected_ranges())
        add_range({std::max(part.start, range.start), std::min(part.end, range.end)}, false);
}

void watch_stack(Range range) {
    add_range(range, true);
}

void begin_watch(std::array<Range, 2> announced) {
    announced_ranges = announced;
    access_count = open_count = 0;
    is_watching = is_whole = true;
    for (const WatchedRange& each : std::span(watched).first(watched_count))
        permit(each.range, PROT_NONE);
}

Watched end_watch() {
    if (is_watching)
        open_all();
    watched_count = 0;
    is_stepping = false;
    return {std::span(accesses).first(access_count), is_whole};
}

bool handle_watch_fault(Address address, processor::SignalContext context, bool is_in_handler) {
    if (!is_watching)
        return false;
    const Range page{address / page_size * page_size, address / page_size * page_size + page_size};
    const std::span ranges = std::span(watched).first(watched_count);
    const auto range =
        std::ranges::find_if(ranges, [=](const WatchedRange& each) { return each.range.contains(address); });
    if (range == ranges.end() ||
        std::ranges::count(std::span(open_pages).first(open_count), page.start, &OpenPage::start) != 0)
        return false;
    if (std::ranges::any_of(announced_ranges, [=](const Range& each) { return each.contains(address); })) {
        open(page, range->is_stack);
        return range->is_stack || handle_write_fault(address);
    }
    if (access_count == accesses.size() || open_count == open_pages.size()) {
        is_whole = false;
        open_all();
        return true;
    }
    open(page, range->is_stack);
    OpenPage& opened = open_pages[open_count++];
    opened.start = page.start;
    opened.access = nullptr;
    if (is_in_handler)
        return true;
    is_stepping = true;
    context.set_single_stepping(true);
    if (is_runtime_code(context.pc()))
        return true;
    opened.access = &(accesses[access_count++] = {context.pc(), address, {}, caller_of(context.pc())});
    std::memcpy(opened.before.data(), pointer_to(page.start), page_size);
    return true;
}

bool handle_watch_trap(processor::SignalContext context) {
    if (!std::exchange(is_stepping, false))
        return false;
    context.set_single_stepping(false);
    for (const OpenPage& page : std::span(open_pages).first(open_count))
        if (page.access != nullptr)
            page.access->changed = changes_in(page);
    for (; open_count > 0 && is_watching; --open_count)
        permit({open_pages[open_count - 1].start, open_pages[open_count - 1].start + page_size}, PROT_NONE);
    return true;
}

} // namespace unravel::runtime
