// Whose stack another thread may be able to read. Code with no hooks can do that unseen, but not without its address,
// so every state that is saved is searched for such addresses.
#pragma once

#include "proto/operation.hpp"
#include "recorder/runtime/memory/bytes.hpp"

namespace unravel::runtime {

/// `holder` is the slot of the thread that has the address or the bytes, or trace::no_thread for shared memory.
void note_address(Address address, std::uint32_t holder);
void note_addresses_in(Bytes bytes, std::uint32_t holder);

bool is_stack_in_reach(std::uint32_t slot);

} // namespace unravel::runtime
