// Seeded random search for a schedule that fails.
#pragma once

#include "replay/races/races.hpp"
#include "replay/schedule/replay.hpp"

namespace unravel::replay {

struct ExploreOptions {
    std::uint64_t runs = 1000;
    std::uint64_t seed = 0;
    unsigned jobs = 1;
    /// A run is cut off after this many steps. Without it there is a generous limit, and the search ends once a few
    /// runs have reached that, since the program is then most likely endless.
    std::optional<std::uint64_t> max_steps;
    std::function<void(std::uint64_t runs)> on_progress; ///< Called from one thread at a time.
};

/// A race, and the run that showed it.
struct SightedRace {
    std::shared_ptr<const Trace> trace;
    Race race;
};

struct Exploration {
    /// Ok only if every run was made and ended well. Diverged if a failure did not replay.
    Verdict verdict = Verdict::Ok;
    std::string message; ///< Why it is unfinished or diverged.
    std::uint64_t runs = 0;
    std::optional<Trace> failure;
    std::vector<std::string> blind_spots;
    std::vector<SightedRace> races; ///< From a sample of the runs.
};

/// A run depends only on the seed and its own number, and the failure reported is the first by number, so the result
/// is the same for any number of jobs.
Result<Exploration> explore(Launcher& launcher, const ExploreOptions& options, const Control& control);

} // namespace unravel::replay
