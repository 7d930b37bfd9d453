// Recursive locks inside the C library: a stream's, the loader's. A thread suspended with one would block others where
// we cannot see, so each has a model that is taken first.
#pragma once

#include "recorder/runtime/primitives/waiting.hpp"

namespace unravel::runtime {

/// An operation on `key` that is ready unless another thread holds the lock of `object`.
Operation outside_library_lock(const void* object, Kind kind, Address key, Address pc);
/// The caller must be a managed thread. Returns whether it got the lock.
bool take_library_lock(const void* object, Address key, const Wait& wait, Address pc);
void release_library_lock(const void* object, Address key, Address pc);

} // namespace unravel::runtime
