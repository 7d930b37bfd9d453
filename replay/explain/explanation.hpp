// Why a run ended as it did, in sentences, from the trace alone.
#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

struct Sentence {
    std::string text;
    std::vector<EventIndex> events; ///< Those that it mentions, in that order.
};

struct Explanation {
    std::string headline;
    std::vector<Sentence> reasons;
    std::vector<std::string> notes; ///< What the trace does not cover.
    /// The two events to look at first. From `bisect` if the trace has been through it, else a reading of the trace.
    std::optional<Cause> pair;
};

/// The event to show first: the last, unless that only waits beside the real trouble. 0 if there is none.
EventIndex failure_point(const Trace& trace);

/// With a trace whose events were not loaded, this says what the outcome alone can.
Explanation explain(const Trace& trace);

} // namespace unravel::replay
