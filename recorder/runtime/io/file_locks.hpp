#pragma once

#include "recorder/protocol/addresses.hpp"
#include "recorder/runtime/base/types.hpp"

#include <optional>

namespace unravel::runtime {

/// What giving up a lock on a file releases, and taking one acquires.
inline constexpr Address file_locks_key = protocol::make_key(protocol::KeyType::FileLocks);

/// For a managed thread. Returns the result or a negated errno value, or nothing if the command is about no lock.
std::optional<long> lock_by_fcntl(int descriptor, int command, void* argument, Address pc);

} // namespace unravel::runtime
