#pragma once

#include "proto/result.hpp"
#include "proto/trace.hpp"

namespace unravel::trace {

/// Checks that every index in a trace refers to something and that no chain of them loops. A trace may come from a
/// stranger; after this, the code that reads it needs no checks of its own.
Result<> validate(const Trace& trace);

} // namespace unravel::trace
