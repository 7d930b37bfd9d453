// A move worked out from the trace alone, for when the program is not at hand.
#pragma once

#include "replay/schedule/move.hpp"

namespace unravel::replay {

struct Preview {
    /// The new order, up to the first event that could turn out otherwise. Its verdict is always Unfinished.
    Trace trace;
    std::optional<EventIndex> moved;
    bool ends_in_changed_read = false; ///< That last event has the value which it would see now.
};

Result<Preview> preview_move(const Trace& trace, const Move& move);

} // namespace unravel::replay
