// Calls on paths, for a managed thread. Each is a step, and returns a result or a negated errno value.
#pragma once

#include "recorder/runtime/io/descriptor_hooks.hpp"
#include "recorder/runtime/outside/path.hpp"

#include <sys/stat.h>

namespace unravel::runtime {

long open_file(int folder, const char* path, int flags, mode_t mode, Address pc);
/// As realpath, into PATH_MAX bytes.
long get_real_path(const char* path, char* resolved, Address pc);

/// Makes any system call that takes a path, on any thread. Returns nothing if it is some other call.
std::optional<long> path_system_call(long number, SystemCallArguments arguments, Address pc);

/// Only steps may call this.
Path resolve_at(int folder, const char* path, bool changes);

} // namespace unravel::runtime
