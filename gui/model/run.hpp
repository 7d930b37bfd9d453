#pragma once

#include "replay/explain/explanation.hpp"
#include "replay/inspect/variable_history.hpp"

#include <memory>

namespace unravel::gui {

using trace::EventIndex;
using trace::ThreadId;

/// A stay in a critical section, as the timeline draws it.
struct Band {
    EventIndex first = 0;
    EventIndex last = 0;  ///< The trace's size if the thread never left.
    EventIndex reach = 0; ///< The highest `last` of this band and those before it, which makes a lane searchable.
    bool clashes = false;
};

struct Lane {
    std::vector<EventIndex> events;
    std::vector<Band> bands; ///< In order of entry.
};

/// A trace with all that the views need of it, worked out once and off the UI thread.
struct Run {
    explicit Run(trace::Trace from);
    Run(const Run&) = delete;
    Run& operator=(const Run&) = delete;

    /// The thread's latest event at or before `index`.
    std::optional<EventIndex> latest_of(ThreadId thread, EventIndex index) const;

    trace::Trace trace;
    replay::Explanation explanation;
    replay::VariableHistory variables;
    std::vector<Lane> lanes;
    /// The entry at which a section first held two threads.
    std::optional<EventIndex> overlap;
};

using RunPointer = std::shared_ptr<const Run>;

} // namespace unravel::gui
