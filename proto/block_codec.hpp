// Events to packed columns and back.
#pragma once

#include "proto/result.hpp"
#include "proto/trace.hpp"

#include <span>

namespace unravel {
class EventBlock;
}

namespace unravel::trace {

/// A serialised Trace that holds these events as its one block. They are some of `owner`'s.
std::string encode_block(std::span<const Event> events, const EventList& owner);

/// Appends the block's events. Their sites and threads must be below the given counts.
Result<> decode_block(const EventBlock& block, std::size_t sites, std::size_t threads, EventList& events);

} // namespace unravel::trace
