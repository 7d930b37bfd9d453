#pragma once

#include "replay/cause/places.hpp"
#include "replay/schedule/script.hpp"

#include <memory>

namespace unravel::replay {

/// A run that the search for a cause has made, with what it needs to compare that with others.
struct Trial {
    Trial(Trace run, std::vector<Ordering> found, Places& places)
        : trace(std::move(run)), orderings(std::move(found)), index(places, trace) {
        for (EventIndex event = 0; event < trace.size(); ++event)
            if (is_preempted(trace, event))
                preemptions.push_back(event);
    }
    Trial(const Trial&) = delete;
    Trial& operator=(const Trial&) = delete;

    const Trace trace;
    const std::vector<Ordering> orderings;
    const Places::Index index;
    std::vector<EventIndex> preemptions; ///< The events that are followed by one.
};

using TrialPointer = std::shared_ptr<const Trial>;

} // namespace unravel::replay
