// The functions of jemalloc, tcmalloc and mimalloc.
//
// The runtime's malloc hides theirs, but not their other entry points, and a program may free with one what it has
// allocated with another. Defining those too would put them in every program, where a build's probes would find them.
// So they are patched instead, which also works for an allocator that is linked statically or preloaded.
#pragma once

#include "recorder/protocol/patch.hpp"
#include "recorder/symbols/debug_file.hpp"

namespace unravel::recorder {

/// By address. Empty unless the file holds one of the three.
std::map<std::uint64_t, protocol::AllocatorCall> allocator_calls_in(DebugFile& file);

} // namespace unravel::recorder
