// From a path among the states to a trace. The program runs again on kernel threads, so nothing is taken on trust.
#pragma once

#include "replay/schedule/replay.hpp"
#include "replay/verify/cycles.hpp"

namespace unravel::replay {

/// A path, in a form that outlives its graph.
struct Witness {
    Witness() = default;
    Witness(const Graph& graph, const Lasso& lasso, std::uint64_t steps_before_start);

    /// The stem, and then this many rounds of the cycle.
    Script script(int rounds) const;

    std::uint64_t steps_before_start = 0;
    std::vector<protocol::Move> stem;
    std::vector<protocol::Move> cycle;
    ThreadId waiter = 0;
};

/// Follows the stem, and then the fair default. Nothing unless that fails, and then replays.
Result<std::optional<Trace>> run_to_failure(const Witness& witness, Launcher& launcher, const Control& control);

/// The stem and one round, with this verdict. Nothing unless the cycle really repeats.
Result<std::optional<Trace>> run_cycle(const Witness& witness, Verdict verdict, Launcher& launcher,
                                       const Control& control);

/// The failure, if a replay ends with its verdict.
Result<std::optional<Trace>> if_it_replays(Trace trace, Launcher& launcher, const Control& control);

} // namespace unravel::replay
