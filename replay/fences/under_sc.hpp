#pragma once

#include "replay/schedule/replay.hpp"

namespace unravel::replay {

/// For a failure under a weak memory model, finds out how the program fares under sc, and notes that in the trace.
/// It searches every schedule if there are at most `max_states` states, and else a sample.
Result<> check_under_sc(Trace& failure, const Launcher& launcher, const Control& control,
                        std::uint64_t max_states = 300'000);

} // namespace unravel::replay
