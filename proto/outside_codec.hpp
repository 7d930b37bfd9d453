#pragma once

#include "proto/result.hpp"
#include "proto/table_codec.hpp"

namespace unravel::trace {

/// Adds nothing if no facts were recorded.
void encode_outside(const Outside& outside, Message& message);
/// Leaves `outside` alone if the message has none.
Result<> decode_outside(const Message& message, Outside& outside);

} // namespace unravel::trace
