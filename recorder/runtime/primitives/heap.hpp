#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

/// For a thread that is about to free a block: the key of the shared list that the block will go to, or 0.
Address list_for_freed_block(const Thread& self);

/// Its argument is then a block with the function and its arguments, which belongs to it alone.
bool is_started_by_std_thread(const Thread& thread);

} // namespace unravel::runtime
