// Reduces a failure to its fewest preemptions, and names the two events whose order decides it.
#pragma once

#include "replay/search/prober.hpp"

namespace unravel::replay {

struct Bisection {
    /// Fails as the original does, with its cause filled in if one was found. If the original did not replay, this is
    /// that attempt, and is Diverged or Unfinished.
    Trace trace;
    std::optional<Trace> twin; ///< The cause swapped. It passes.
    std::uint64_t original_preemptions = 0;
    std::uint64_t probes = 0;
    bool proved_least = false;
    bool every_schedule_failed = false;
    /// With no cause: the events from here to the end are the window in which the failure is decided.
    std::optional<EventIndex> window_start;
    std::string stopped_because; ///< Empty unless an interrupt or the time limit cut it short.
};

/// Both runs that it reports have been replayed.
Result<Bisection> bisect(const Trace& trace, Launcher& launcher, const Control& control,
                         const Prober::ProgressSink& on_progress = {});

/// How far the result can be trusted, in sentences.
std::vector<std::string> summarise(const Bisection& bisection);

} // namespace unravel::replay
