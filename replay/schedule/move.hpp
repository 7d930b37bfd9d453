// Working out a new order of events from the trace alone.
#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

struct Move {
    enum class Side : std::uint8_t { Before, After };

    EventIndex event = 0;
    Side side = Side::Before;
    EventIndex anchor = 0;
};

/// The events before `start` stay as they are. `front` comes next, and then all the others in their old order.
struct NewOrder {
    EventIndex start = 0;
    std::vector<EventIndex> front;
};

/// The events that must stay on their side of the moved one move with it. If no schedule allows the move, the error
/// says why.
Result<NewOrder> plan_move(const Trace& trace, const Move& move);

/// Puts `pair.second` before `pair.first`, and all else as near to its old place as the locks allow. Data under a lock
/// moves with its whole critical section.
std::optional<NewOrder> plan_swap(const Trace& trace, const Cause& pair);

/// Every event from `order.start` on.
std::vector<EventIndex> complete(const Trace& trace, const NewOrder& order);

} // namespace unravel::replay
