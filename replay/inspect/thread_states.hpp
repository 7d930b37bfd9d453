// What every thread is doing just after an event.
#pragma once

#include "replay/inspect/lanes.hpp"

namespace unravel::replay {

struct ThreadStatus {
    enum class Phase : std::uint8_t { Unborn, Runnable, Waiting, Finished };

    Phase phase = Phase::Unborn;
    std::optional<EventIndex> at;    ///< The operation that it waits to make, or else its latest.
    std::optional<ThreadId> awaited; ///< Who holds what it waits for, or whom it joins.
    std::vector<EventIndex> locks;   ///< The events that took those that it holds.
};

std::vector<ThreadStatus> thread_statuses(const Trace& trace, const Lanes& lanes, EventIndex index);

/// "waits to lock m, which T2 holds", "inside 'printer'", "finished".
std::string status_text(const Trace& trace, const Lanes& lanes, ThreadId thread, const ThreadStatus& status,
                        EventIndex index);

} // namespace unravel::replay
