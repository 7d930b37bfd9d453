#include "replay/verify/sighted_races.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/races/judge.hpp"

#include <set>

namespace unravel::replay {
namespace {

Result<Trace> run_to_end_of(const RaceWitness& witness, Launcher& launcher, const Control& control) {
    return launcher.run_to_trace({.script = witness.way.script(0), .stop_after_script = true}, control);
}

} // namespace

std::vector<RaceWitness> race_witnesses(const Graph& graph, const protocol::RaceSightings& sightings,
                                        std::uint64_t steps_before_start) {
    std::vector<RaceWitness> witnesses;
    for (const protocol::RaceSighting& sighting :
         std::span(sightings.list).first(std::min<std::size_t>(sightings.count, sightings.list.size()))) {
        if (sighting.node >= graph.nodes.size())
            continue;
        Witness way(graph, {path_to(graph, sighting.node)}, steps_before_start);
        std::ranges::copy_if(sighting.moves, std::back_inserter(way.stem), [](const protocol::Move& move) {
            return move.steps != 0 && move.choice_count <= move.choices.size();
        });
        witnesses.push_back({std::move(way), {sighting.first_pc, sighting.second_pc}});
    }
    return witnesses;
}

Result<std::vector<SightedRace>> list_races(const std::vector<RaceWitness>& witnesses, const Launcher& launcher,
                                            const Control& control) {
    // Each takes a run, and a longer list would not be read.
    constexpr std::size_t most_listed = 8;
    Launcher tolerant = failing_on_races(launcher, false);
    std::vector<SightedRace> races;
    std::set<std::pair<std::uint64_t, std::uint64_t>> confirmed;
    std::set<std::pair<std::pair<std::string, std::string>, std::size_t>> listed;
    std::size_t unsuppressed = 0;
    for (const RaceWitness& witness : witnesses) {
        if (confirmed.contains(witness.code) || std::max(confirmed.size(), unsuppressed) >= most_listed)
            continue;
        auto run = run_to_end_of(witness, tolerant, control);
        if (!run)
            return fail(run);
        const auto trace = std::make_shared<const Trace>(std::move(*run));
        for (const Race& race : find_all_races(*trace)) {
            if (!race.is_certain)
                continue;
            if (!race.is_suppressed())
                confirmed.insert(witness.code);
            if (listed.emplace(race_key(*trace, race.first.event, race.second.event), race.suppression).second) {
                races.push_back({trace, race});
                unsuppressed += race.is_suppressed() ? 0 : 1;
            }
        }
    }
    return races;
}

Result<std::optional<Trace>> run_to_race(const std::vector<RaceWitness>& witnesses, const Launcher& launcher,
                                         const Control& control) {
    Launcher strict = failing_on_races(launcher, true);
    for (const RaceWitness& witness : witnesses) {
        auto run = run_to_end_of(witness, strict, control);
        if (!run)
            return fail(run);
        if (run->outcome.verdict == Verdict::Race)
            return if_it_replays(std::move(*run), strict, control);
    }
    return std::nullopt;
}

std::string warning_about(const std::vector<SightedRace>& races, MemoryModel model) {
    const auto first = std::ranges::find_if(races, [](const SightedRace& seen) { return !seen.race.is_suppressed(); });
    if (first == races.end())
        return "";
    const auto& [trace, race] = *first;
    return fmt::format(
        " But there is a data race on {} ({} and {}), so it may still fail {}.",
        race_variable(*trace, race.first.event, race.second.event), place_of(*trace, race.first.event),
        place_of(*trace, race.second.event),
        model == MemoryModel::C11
            ? "on ARM: the model lets only atomics see an older store. Order the two with release and acquire"
            : "with another compiler or processor");
}

} // namespace unravel::replay
