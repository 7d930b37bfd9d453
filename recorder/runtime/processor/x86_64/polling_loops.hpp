// Loops of the form `while (word != 0) try_something();`, which wait with no spin hint.
//
// libomp waits for tasks like that, and draws a random number in each round, so the loop never comes back to the same
// state and step/hidden_spin.hpp cannot prove it stuck. A patch gives such a loop the hint that it lacks. A loop of
// that form that is no wait only gives way now and then.
#pragma once

#include "recorder/runtime/processor/x86_64/function_code.hpp"

#include <span>

namespace unravel::runtime::processor {

/// Whether the bytes could hold such a loop.
bool may_poll(std::string_view code);

/// Sets `lacks_spin_hint` on the instruction with which each such loop looks at its word.
void mark_polling_loops(std::span<PlacedInstruction> function);

} // namespace unravel::runtime::processor
