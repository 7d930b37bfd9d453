// stat and statx. The stage has a file's size right, and the record has its times, its owner and its number.
#pragma once

#include "recorder/runtime/system/kernel.hpp"

#include <sys/stat.h>

namespace unravel::runtime {

// For a managed thread. Each is a step, and returns 0 or a negated errno value.
long get_status(int folder, const char* path, struct stat* status, int flags, Address pc);
long get_extended_status(int folder, const char* path, int flags, unsigned mask, struct statx* status, Address pc);

} // namespace unravel::runtime
