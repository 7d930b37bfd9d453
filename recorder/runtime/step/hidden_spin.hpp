// A loop in code with no hooks that waits without even a spin hint, as `while (test_and_set(&lock));` does.
//
// Its thread has the turn, so nothing can end the loop. The monitor notices, and has the thread single-stepped. If it
// comes round to the same registers and stack and has changed no memory, it is stuck, and makes a Yield. The timer
// only decides how long that takes: the loop is in the same state however often it has gone round, and the step is
// always made at its first instruction. So a run repeats exactly.
#pragma once

#include "recorder/runtime/processor/signal_context.hpp"

namespace unravel::runtime {

struct Thread;

/// Whether the run has use for this check.
bool looks_for_hidden_spins();

/// Call from the trap of a managed thread, and then the second for each step. It returns whether to step on.
void begin_spin_check();
bool step_through_hidden_spin(const Thread& self, const processor::SignalContext& context);

} // namespace unravel::runtime
