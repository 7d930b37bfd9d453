// Seeded random search for a schedule that fails.
#pragma once

#include "replay/races/races.hpp"
#include "replay/schedule/replay.hpp"
#include "replay/search/race_collector.hpp"

namespace unravel::replay {

/// The runs whose number, from 1, leaves the same remainder as `index` when divided by `count`.
struct Shard {
    std::uint64_t index = 0;
    std::uint64_t count = 1;
};

struct ExploreProgress {
    std::uint64_t runs = 0;
    std::uint64_t total = 0; ///< Of this shard.
};

struct ExploreOptions {
    std::uint64_t runs = 1000;
    std::uint64_t seed = 0;
    unsigned jobs = 1;
    /// A run is cut off after this many steps. Without it there is a generous limit, and the search ends once a few
    /// runs have reached that, since the program is then most likely endless.
    std::optional<std::uint64_t> max_steps;
    std::function<void(const ExploreProgress&)> on_progress; ///< Called from one thread at a time.
    protocol::Strategy strategy = protocol::Strategy::Rotate;
    Shard shard;
    const Trace* from = nullptr; ///< Search near this trace's schedule.
    bool uses_snapshots = true;
};

struct Exploration {
    /// Ok only if every run was made and ended well.
    Verdict verdict = Verdict::Ok;
    std::string message; ///< Why it is unfinished.
    std::uint64_t runs = 0;
    std::uint64_t failing_run = 0; ///< Its number among all shards' runs.
    std::uint64_t runs_on_snapshots = 0;
    std::string obstacle_to_snapshots; ///< Why the search gave them up, if it did.
    bool met_stall_limit = false;      ///< In some run.
    std::optional<Trace> failure;
    std::optional<Trace> followed; ///< With `from`: run 1, if this shard made it.
    std::vector<std::string> blind_spots;
    std::vector<SightedRace> races; ///< From a sample of the runs, with those that are suppressed.
    std::size_t untested_races = 0; ///< Possible ones that are not among those.
    std::vector<Suppression> suppressions;
};

/// A run depends only on the seed and its own number, and the failure reported is the first by number, so the result
/// is the same for any number of jobs.
Result<Exploration> explore(Launcher& launcher, const ExploreOptions& options, const Control& control);

/// For a search that found no failure: what it covered.
std::string summarise(const Exploration& exploration);

} // namespace unravel::replay
