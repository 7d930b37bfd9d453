// Reading machine code. This runs in the launcher, since the decoder is a shared library that the user's program must
// not come to need. The runtime asks through system/instructions.hpp.
#pragma once

#include "recorder/protocol/code_query.hpp"

#include <span>
#include <string_view>
#include <vector>

namespace unravel::runtime::processor {

protocol::CodeFacts describe_code(std::span<const std::uint8_t> code);

/// The offsets of the first `most` instructions that read, change and write memory atomically, with no hook.
std::vector<std::size_t> find_atomic_updates(std::string_view code, std::size_t most);

} // namespace unravel::runtime::processor
