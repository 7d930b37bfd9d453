#include "replay/search/race_collector.hpp"

#include "replay/schedule/race_tests.hpp"

#include <bit>

namespace unravel::replay {

void RaceCollector::add_certain(const std::shared_ptr<const Trace>& trace, const Race& race) {
    const Key key{race_key(*trace, race.first.event, race.second.event), race.suppression};
    certain_.try_emplace(key, SightedRace{trace, race});
    candidates_.erase(key);
}

void RaceCollector::add(const std::shared_ptr<const Trace>& trace, const std::vector<Race>& races, std::uint64_t runs) {
    // Two lines may be ordered in one schedule and not in another, so a longer search tests them more often. The tests
    // of lines that never race must still become a small part of it.
    const std::uint64_t most_each = 2 * static_cast<std::uint64_t>(std::bit_width(runs));
    for (const Race& race : races) {
        const Key key{race_key(*trace, race.first.event, race.second.event), race.suppression};
        if (race.is_certain)
            add_certain(trace, race);
        else if (!certain_.contains(key) && candidates_[key].tests < most_each)
            candidates_[key].next = {trace, race};
    }
}

Result<std::optional<Trace>> RaceCollector::test(std::uint64_t most, Launcher& launcher, const Control& control) {
    return test_up_to(most, UINT64_MAX, launcher, control);
}

Result<std::optional<Trace>> RaceCollector::test_the_rest(std::uint64_t most, Launcher& launcher,
                                                          const Control& control) {
    return test_up_to(most, 1, launcher, control);
}

Result<std::optional<Trace>> RaceCollector::test_up_to(std::uint64_t most, std::uint64_t most_each, Launcher& launcher,
                                                       const Control& control) {
    const auto rank = [](const auto& entry) { return entry.second.next ? entry.second.tests : UINT64_MAX; };
    for (; most > 0 && !candidates_.empty() && control.stop_reason() == nullptr; --most) {
        const auto least = std::ranges::min_element(candidates_, {}, rank);
        const std::optional<SightedRace> chosen = least->second.next;
        if (!chosen || rank(*least) >= most_each || !can_test_races(*chosen->trace, launcher))
            break;
        const auto instance_of = [](const Candidate& candidate, const Race& race) {
            return race.instances[(candidate.tests + 1) % race.instances.size()];
        };
        const Cause pair = instance_of(least->second, chosen->race);
        auto run = test_race(*chosen->trace, pair, launcher, control);
        if (!run || (*run && trace::is_failure((*run)->outcome.verdict)))
            return run;
        ++tests_;
        // It was a test of every race with that first access, as far as it went.
        for (auto& [key, candidate] : candidates_) {
            if (!candidate.next || candidate.next->trace != chosen->trace || control.stop_reason() != nullptr)
                continue;
            if (const Cause own = instance_of(candidate, candidate.next->race);
                own.first == pair.first && own.second <= pair.second)
                candidate = {.tests = candidate.tests + 1};
        }
        if (!*run)
            continue;
        const auto shown = std::make_shared<const Trace>(std::move(**run));
        for (const Race& race : find_all_races(*shown))
            if (race.is_certain)
                add_certain(shown, race);
    }
    return std::nullopt;
}

std::vector<SightedRace> RaceCollector::certain() const {
    std::vector<SightedRace> races;
    races.reserve(certain_.size());
    for (const auto& [key, race] : certain_)
        races.push_back(race);
    return races;
}

std::vector<SightedRace> RaceCollector::untested() const {
    std::vector<SightedRace> races;
    for (const auto& [key, candidate] : candidates_)
        if (candidate.tests == 0 && candidate.next && !candidate.next->race.is_suppressed())
            races.push_back(*candidate.next);
    return races;
}

} // namespace unravel::replay
