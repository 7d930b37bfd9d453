#include "recorder/runtime/hooks/program_break.hpp"

#include "recorder/runtime/primitives/waiting.hpp"
#include "recorder/runtime/thread/ending.hpp"

#include <cstring>
#include <unistd.h>

namespace unravel::runtime {
namespace {

using protocol::break_range;

/// Moving the break is no step. As in the C library, it is for the program to keep two threads from doing so at once.
UNRAVEL_SNAPSHOT_DATA Address program_break = 0;
UNRAVEL_SNAPSHOT_DATA Address highest_break = 0;
Address end_of_mapped = 0;

/// Returns an errno value.
int move_break(Address to) {
    if (to < break_range.start || to > break_range.end)
        return ENOMEM;
    const Address old_end = round_up(program_break, page_size);
    const Address new_end = round_up(to, page_size);
    in_runtime([&](Thread& self) { self.stores.forget({new_end, std::max(old_end, new_end)}); });
    if (new_end > end_of_mapped && !map_at(end_of_mapped, new_end - end_of_mapped)) {
        if (session.has_little_address_space)
            in_runtime([](Thread&) { give_up(protocol::Limit::Memory); });
        return ENOMEM;
    }
    end_of_mapped = std::max(end_of_mapped, new_end);
    // Pages that have been given back come again as zeroes.
    if (const Address end_of_used = std::min(new_end, highest_break); old_end < end_of_used)
        std::memset(pointer_to(old_end), 0, end_of_used - old_end);
    if (new_end < old_end)
        session.backend->discard_pages(new_end, old_end - new_end);
    program_break = to;
    highest_break = std::max(highest_break, new_end);
    return 0;
}

} // namespace

void open_break() {
    program_break = highest_break = break_range.start;
    end_of_mapped = session.backend->reserve(break_range);
}

UNRAVEL_HOOK void* sbrk(std::intptr_t increment) noexcept {
    if (program_break == 0)
        return UNRAVEL_REAL(sbrk)(increment);
    const Address before = program_break;
    return pointer_to(as_status(move_break(before + static_cast<Address>(increment))) == 0 ? before : UINTPTR_MAX);
}

UNRAVEL_HOOK int brk(void* end) noexcept {
    return program_break == 0 ? UNRAVEL_REAL(brk)(end) : as_status(move_break(address_of(end)));
}

} // namespace unravel::runtime
