// mmap and its kin, at addresses that repeat from run to run. These are as the C library's, for a caller at `pc`.
#pragma once

#include "recorder/runtime/base/types.hpp"

#include <sys/types.h>

namespace unravel::runtime {

void* map_memory(void* hint, std::size_t size, int protection, int flags, int file, off_t offset, Address pc);
void* remap_memory(void* start, std::size_t size, std::size_t new_size, int flags, void* wanted, Address pc);
int unmap_memory(void* start, std::size_t size, Address pc);

} // namespace unravel::runtime
