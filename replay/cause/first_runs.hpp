// The runs that the search for a cause starts from: some that pass, and the failing one played out further.
#pragma once

#include "replay/cause/referee.hpp"
#include "replay/search/prober.hpp"

namespace unravel::replay {

struct PassingRuns {
    std::vector<Trace> runs; ///< The one most like the failing run is first. Empty if none was found.
    /// The event of the failing run after which the default schedule fails too. None if that fails from the start.
    std::optional<EventIndex> point_of_no_return;
};

/// For the prober's best run. If it finds none otherwise, it has the referee accept runs that only fail later.
PassingRuns find_passing_runs(Prober& prober, Referee& referee);

/// A thread can fail because another has not yet done something, and then that is not in the trace. This is the best
/// run with the failing thread held just short of its end, for as long as the others go on in a passing run. None if
/// it no longer fails so.
std::optional<Trace> with_latecomers(Prober& prober, const Trace& passing);

} // namespace unravel::replay
