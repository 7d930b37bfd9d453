// The raw log that each thread writes to shared memory.
//
// Records come in groups, which are published and consumed whole. A group may carry tickets. Each stripe of memory
// hands out tickets 0, 1, 2 and so on, and a group is due once all earlier tickets of its stripes have been consumed.
// That gives the exact order of conflicting operations with no global counter.
#pragma once

#include "proto/operation.hpp"

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace unravel::protocol {

inline constexpr std::uint32_t stripe_count = 8192;
/// Past this many, a thread's accesses to memory that is still private may be left out.
inline constexpr std::uint64_t accesses_kept_in_case = 1'000'000;
inline constexpr std::uint32_t no_stripe = UINT32_MAX;

enum class RecordType : std::uint8_t {
    Operation,  ///< Followed by Data if its value is wider than 8 bytes.
    Data,       ///< More bytes of the record before.
    Ticket,     ///< Nothing but its ticket.
    Frame,      ///< Level `depth` of the call stack: called from pc, running at address, with its frame pointer in
                ///< value and its stack pointer in detail. If the call came through a library, step is the
                ///< return address in that.
    Pause,      ///< The thread blocked or gave way here.
    Allocation, ///< A heap block at address, of `value` bytes.
    Name,       ///< Names the key in address. Followed by Data.
    Choice,     ///< Chose value, out of detail.
    Input,      ///< Read value from source `detail`.
    Identity,   ///< The thread sees `value` as its kernel id. Its thread pointer is in address, or 0.
    BlindWait,  ///< After its last operation the thread waited in code that has no hooks.
    Sighting,   ///< The step read the store that thread `detail` made in step `value`.
    Stretch,    ///< Its steps up to `step` were accesses to private memory, and are not in the log.
    Takeover,   ///< The thread in slot `detail` may have used the `value` bytes at address in such steps.
};

struct Record {
    RecordType type = RecordType::Operation;
    trace::Kind kind = trace::Kind::Read;
    trace::Order order = trace::Order::Plain;
    trace::Attempt attempt = trace::Attempt::Done;
    bool ends_group = false;
    bool final : 1 = false; ///< On a group's last record: the group ends the run, and comes after all others.
    bool shared : 1 = false;
    bool fused : 1 = false;
    bool buffered : 1 = false;
    bool assembly : 1 = false;
    std::uint16_t depth = 0;
    std::uint32_t thread = 0;
    std::uint32_t size = 0;
    std::uint32_t stripe = no_stripe;
    std::uint32_t ticket = 0;
    std::uint64_t step = 0;
    std::uint64_t pc = 0;
    std::uint64_t address = 0;
    std::uint64_t value = 0;
    std::uint64_t detail = 0;

    /// A Data record uses the fields from `step` on as bytes.
    static constexpr std::size_t payload_size = 40;
    char* payload() { return reinterpret_cast<char*>(this) + sizeof(Record) - payload_size; }
    const char* payload() const { return reinterpret_cast<const char*>(this) + sizeof(Record) - payload_size; }
};
static_assert(sizeof(Record) == 64 && offsetof(Record, step) == sizeof(Record) - Record::payload_size);

/// Deeper calls are counted, but not logged.
inline constexpr std::uint32_t max_call_depth = 4096;

/// One writer, one reader. It must hold the largest group: every stripe's ticket and a whole call stack.
struct Ring {
    static constexpr std::uint64_t capacity = 32768;

    alignas(64) std::atomic<std::uint64_t> published;
    alignas(64) std::atomic<std::uint64_t> consumed;
    alignas(64) std::array<Record, capacity> records;

    Record& at(std::uint64_t position) { return records[position % capacity]; }
};
static_assert(Ring::capacity > 2 * std::uint64_t{stripe_count + max_call_depth});

} // namespace unravel::protocol
