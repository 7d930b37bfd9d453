#pragma once

#include "replay/schedule/move.hpp"
#include "replay/schedule/replay.hpp"

namespace unravel::replay {

struct Reordered {
    Trace trace;
    /// Where the moved event is now. None if the new order took its thread down another path, or the run ended first.
    std::optional<EventIndex> moved;
};

/// Runs the program again with one event moved. After the move, the old schedule goes on as far as it fits.
Result<Reordered> reorder(const Trace& trace, const Move& move, Launcher& launcher, const Control& control);

/// What became of the event, in a sentence.
std::string summarise(const Trace& original, const Move& move, const Reordered& result);

} // namespace unravel::replay
