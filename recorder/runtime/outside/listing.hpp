// The entries of a folder. Their order differs between file systems, so a sealed run is given the recorded one.
#pragma once

#include "recorder/runtime/outside/path.hpp"

namespace unravel::runtime {

/// Records as getdents64 gives them, in memory that is for the C library's free.
struct Listing {
    char* bytes = nullptr;
    std::size_t size = 0;
};

/// Reads an open folder from its start. Returns 0 or a negated errno value.
long list_folder(int descriptor, const Path& path, Listing& listing);

} // namespace unravel::runtime
