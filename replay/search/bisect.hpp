// Names the two events whose order decides a failure, and reduces it to its fewest preemptions.
#pragma once

#include "replay/cause/diagnose.hpp"

namespace unravel::replay {

struct Bisection {
    /// Fails as the original does, with its cause filled in if one was found. If the original did not replay, this is
    /// that attempt, and is Diverged or Unfinished.
    Trace trace;
    std::optional<Trace> twin; ///< It has the cause's other order, and gets past the failure.
    TwinKind twin_kind = TwinKind::Swapped;
    std::uint64_t original_preemptions = 0;
    std::uint64_t probes = 0;
    bool proved_least = false;
    bool every_schedule_failed = false;
    /// For a result with no cause: the event after which the default schedule fails too.
    std::optional<EventIndex> point_of_no_return;
    std::string stopped_because; ///< Empty unless an interrupt or the time limit cut it short.
};

struct BisectObservers {
    Prober::ProgressSink on_probe;
    /// Gets the result so far once the cause is known, if the search then goes on for fewer preemptions.
    std::function<void(const Bisection&)> on_diagnosis;
};

/// Both runs that it reports have been replayed. If `control` stops it, it returns what is known by then.
Result<Bisection> bisect(const Trace& trace, Launcher& launcher, const Control& control,
                         const BisectObservers& observers = {});

/// How far the result can be trusted, in sentences.
std::vector<std::string> summarise(const Bisection& bisection);

} // namespace unravel::replay
