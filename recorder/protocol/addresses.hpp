// The address space of a program under unravel. Whatever a thread allocates has an address that depends on its slot
// alone, so a run repeats even where address randomisation cannot be turned off.
#pragma once

#include <cstdint>

namespace unravel::protocol {

inline constexpr std::uint64_t gibibyte = std::uint64_t{1} << 30;

/// A slot is the address range and the log of one living thread.
inline constexpr std::uint32_t max_slots = 4096;
inline constexpr std::uint64_t slots_start = 0x1000'0000'0000;
inline constexpr std::uint64_t slot_size = 16 * gibibyte;

enum class Zone : std::uint8_t {
    Outside,     ///< Not in any slot.
    Stack,       ///< The runtime's own data at the bottom; the stack and thread-local storage at the top.
    LibraryHeap, ///< What the C library allocates for itself, which depends on who gets there first.
    Mappings,    ///< The program's own mmap calls.
    Heap,
};

struct Range {
    std::uint64_t start = 0;
    std::uint64_t end = 0;
    constexpr bool contains(std::uint64_t address) const { return address >= start && address < end; }
};

constexpr Range zone_range(std::uint32_t slot, Zone zone) {
    const std::uint64_t base = slots_start + slot * slot_size;
    switch (zone) {
    case Zone::Stack:
        return {base, base + gibibyte};
    case Zone::LibraryHeap:
        return {base + gibibyte, base + 2 * gibibyte};
    case Zone::Mappings:
        return {base + 2 * gibibyte, base + 6 * gibibyte};
    case Zone::Heap:
        return {base + 6 * gibibyte, base + slot_size};
    default:
        return {};
    }
}

/// Only meaningful for an address whose zone is not Outside.
constexpr std::uint32_t slot_of(std::uint64_t address) {
    return static_cast<std::uint32_t>((address - slots_start) / slot_size);
}

constexpr Zone zone_of(std::uint64_t address) {
    if (address - slots_start >= max_slots * slot_size)
        return Zone::Outside;
    const std::uint64_t offset = (address - slots_start) % slot_size;
    if (offset < 2 * gibibyte)
        return offset < gibibyte ? Zone::Stack : Zone::LibraryHeap;
    return offset < 6 * gibibyte ? Zone::Mappings : Zone::Heap;
}

/// What sbrk hands out.
inline constexpr Range break_range{0x0100'0000'0000, 0x0100'0000'0000 + 16 * gibibyte};
/// The program's mappings that are too large for a slot.
inline constexpr Range large_mappings_range{0x0200'0000'0000, slots_start};

/// The memory of a search itself, which no snapshot puts back.
inline constexpr Range scratch_range{0x5000'0000'0000, 0x5400'0000'0000};
/// Nothing is ever mapped here.
inline constexpr Range unmapped_range{scratch_range.end + gibibyte, scratch_range.end + 3 * gibibyte};

/// Shared libraries do move. The log shows each at a made-up address that depends on its place in the load order.
inline constexpr std::uint32_t max_modules = 512;
inline constexpr std::uint64_t modules_start = 0x6000'0000'0000;
inline constexpr std::uint64_t module_stride = 4 * gibibyte;

/// Stands for every address in the environment's strings, whose layout no two runs need share.
inline constexpr std::uint64_t environment_address = modules_start + max_modules * module_stride;

/// Operations that touch no memory have a key in place of an address.
enum class KeyType : std::uint8_t {
    Section = 0xf0,
    Stream,
    Thread,
    ThreadTable,
    HeapDepot,
    AtomicRegion,
    Descriptors,
    Signals,
    Loader,
    Exceptions,
    Stretch,
    Membarrier,
    Futexes,
    LargeMappings,
    FileLocks
};

constexpr std::uint64_t make_key(KeyType type, std::uint64_t number = 0) {
    // A cache line apart, like unrelated variables.
    return static_cast<std::uint64_t>(type) << 56 | (number << 14 >> 8);
}

/// The section of lock functions that take no pointer.
inline constexpr std::uint64_t lock_function_section = make_key(KeyType::Section);

constexpr bool is_key(std::uint64_t address, KeyType type) {
    return address >> 56 == static_cast<std::uint64_t>(type);
}

constexpr std::uint64_t key_number(std::uint64_t key) {
    return key << 8 >> 14;
}

} // namespace unravel::protocol
