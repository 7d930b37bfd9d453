// The search of the states only sights races. Each is run for real, and counts if the race detector sees it there.
#pragma once

#include "replay/search/explore.hpp"
#include "replay/verify/witness.hpp"

namespace unravel::replay {

struct RaceWitness {
    Witness way;
    std::pair<std::uint64_t, std::uint64_t> code; ///< Of the two accesses.
};

/// Those that lie in the graph, in the order in which they were sighted.
std::vector<RaceWitness> race_witnesses(const Graph& graph, const protocol::RaceSightings& sightings,
                                        std::uint64_t steps_before_start);

/// The races of some of the witnesses, one for each pair of lines.
Result<std::vector<SightedRace>> list_races(const std::vector<RaceWitness>& witnesses, const Launcher& launcher,
                                            const Control& control);

/// A run that ends in the first race that is real, and has been replayed.
Result<std::optional<Trace>> run_to_race(const std::vector<RaceWitness>& witnesses, const Launcher& launcher,
                                         const Control& control);

/// A sentence to follow a result with no failure, or nothing.
std::string warning_about(const std::vector<SightedRace>& races, MemoryModel model);

} // namespace unravel::replay
