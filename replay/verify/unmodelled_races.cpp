#include "replay/verify/unmodelled_races.hpp"

#include "replay/inspect/describe.hpp"

namespace unravel::replay {

Result<std::vector<SightedRace>> unmodelled_races(Launcher& launcher, const Control& control) {
    if (launcher.rules().memory_model != MemoryModel::C11)
        return {};
    // The limit on steps is for programs that never end.
    return explore(launcher, {.runs = 8, .seed = 1, .max_steps = 5000, .uses_snapshots = false}, control)
        .map([](Exploration sample) { return std::move(sample.races); });
}

std::string warning_about(const std::vector<SightedRace>& races) {
    if (races.empty())
        return "";
    const auto& [trace, race] = races.front();
    return fmt::format(" But there is a data race on {} ({} and {}), so it may still fail on ARM: the model lets only "
                       "atomics see an older store. Order the two with release and acquire.",
                       race_variable(*trace, race.first.event, race.second.event), place_of(*trace, race.first.event),
                       place_of(*trace, race.second.event));
}

} // namespace unravel::replay
