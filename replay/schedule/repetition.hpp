// Whether a run that has just been made repeats.
#pragma once

#include "replay/schedule/replay.hpp"

namespace unravel::replay {

/// Replays the trace, and returns whether that has the same verdict. If it diverges, the trace is marked as not
/// replayed, with the likely reason.
Result<bool> check_by_replay(Trace& trace, Launcher& launcher, const Control& control);

} // namespace unravel::replay
