// Data races under C11, for a search of the states ([intro.races]/21).
//
// Vector clocks would make every state new, since they only grow. What a race check needs of the past is less: the
// accesses that some thread is not yet ordered after, and who is. Each such "open" access has a bit in what threads
// know and releases carry, so happens-before spreads it with no rule of its own. An access races with a conflicting
// open one whose bit its thread lacks. Once every thread has the bit the access is forgotten, and states repeat.
#pragma once

#include "recorder/runtime/memory/bytes.hpp"
#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime::c11 {

struct Access {
    Address address = 0;
    Address pc = 0;
    std::uint32_t size = 0;
    std::uint16_t slot = 0;
    bool writes = false;
    bool is_atomic = false;
};

/// Whether the two are a data race if nothing orders them. An access of size 0 is none.
inline bool can_race(const Access& one, const Access& other) {
    return one.address < other.address + other.size && other.address < one.address + one.size && one.size != 0 &&
           other.size != 0 && (one.writes || other.writes) && !(one.is_atomic && other.is_atomic);
}

/// Call before the access takes effect, since a release carries its own access too.
void open_access(const Thread& self, const Access& access);
/// Call after it, since an acquire is ordered by what it reads. Returns the pc of an access that it races with, or 0.
Address check_access(const Thread& self, const Access& access);

/// Call before the rest of the history is collected.
void forget_ordered_accesses();

void save_open_accesses(ByteWriter& writer);
void restore_open_accesses(ByteReader& reader);

} // namespace unravel::runtime::c11
