// The program's memory, as it was at the snapshot. All of it is then write-protected, so the pages that a run changes
// make themselves known, whoever writes to them, and the rest cost nothing.
#pragma once

#include "recorder/protocol/addresses.hpp"
#include "recorder/runtime/system/kernel.hpp"

#include <span>

namespace unravel::runtime {

struct Page {
    Address address;
    const char* original;
    bool is_writable;
    std::uint32_t epoch; ///< Of `note_lost_permissions`, when it was last made writable.

    char* bytes() const { return pointer_to<char>(address); }
};

inline constexpr std::uint32_t max_pages = 1 << 16;

/// Call on the host.
void protect_memory();

/// All of it, in order of address. The stacks of the fibers are not among it.
std::span<const protocol::Range> protected_ranges();

/// Some pages that count as writable have been made read-only. Each is mended when it faults.
void note_lost_permissions();

/// Returns false if the fault is the program's own.
bool handle_write_fault(Address address);

/// Those that have ever been written, in that order.
std::span<Page> written_pages();

void set_writable(Page& page, bool writable);

/// Puts every page back.
void rewind_memory();

} // namespace unravel::runtime
