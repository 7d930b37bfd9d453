#pragma once

#include "replay/search/prober.hpp"

namespace unravel::replay {

struct CauseSearch {
    /// In the prober's best run, which this may have replaced by a longer one that fails the same way.
    std::optional<Cause> pair;
    /// The run with the pair swapped. It ends well.
    std::optional<Trace> twin;
    /// With no pair: up to and including this event, the run could still end well.
    std::optional<EventIndex> last_safe;
};

/// Finds two conflicting operations of the best run that, swapped, make it pass.
CauseSearch find_cause(Prober& prober);

} // namespace unravel::replay
