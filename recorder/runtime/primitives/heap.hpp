#pragma once

#include "recorder/runtime/thread/thread.hpp"

namespace unravel::runtime {

// The heap of a run. A thread that is not managed, or a request that is too large, gets the C library's memory.

/// It is of an allocator that the program is linked with, such as jemalloc. The functions below take no such block.
bool is_foreign_block(const void* block);
/// The alignment may be 0.
void* allocate(std::size_t size, std::size_t alignment, bool zeroed, Address pc);
void deallocate(void* block, Address pc);
void* reallocate(void* old, std::size_t size, std::size_t alignment, Address pc);
std::size_t size_of_block(void* block);
std::size_t size_for_request(std::size_t size);

/// For a thread that is about to free a block: the key of the shared list that the block will go to, or 0.
Address list_for_freed_block(const Thread& self);

/// Its argument is then a block with the function and its arguments, which belongs to it alone.
bool is_started_by_std_thread(const Thread& thread);

} // namespace unravel::runtime
