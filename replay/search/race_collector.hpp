// The races of a search's runs, of which the possible ones are put to the test as it goes on.
#pragma once

#include "replay/races/races.hpp"
#include "replay/schedule/replay.hpp"

#include <map>

namespace unravel::replay {

/// A race, and the run that showed it.
struct SightedRace {
    std::shared_ptr<const Trace> trace;
    Race race;
};

class RaceCollector {
public:
    /// `races` are all of the trace's. `runs` have been made so far.
    void add(const std::shared_ptr<const Trace>& trace, const std::vector<Race>& races, std::uint64_t runs);

    /// Makes at most so many tests, first of the pairs of lines that have had fewest. Returns a test's run if that has
    /// failed.
    Result<std::optional<Trace>> test(std::uint64_t most, Launcher& launcher, const Control& control);
    /// The same, but only of those that have had none.
    Result<std::optional<Trace>> test_the_rest(std::uint64_t most, Launcher& launcher, const Control& control);
    std::uint64_t tests() const { return tests_; }

    /// One for each pair of lines, and for each line that suppresses any.
    std::vector<SightedRace> certain() const;
    /// The possible races that have had no test, and are not suppressed.
    std::vector<SightedRace> untested() const;

private:
    using Key = std::pair<std::pair<std::string, std::string>, std::size_t>;

    struct Candidate {
        std::optional<SightedRace> next; ///< To test.
        std::uint64_t tests = 0;
    };

    Result<std::optional<Trace>> test_up_to(std::uint64_t most, std::uint64_t most_each, Launcher& launcher,
                                            const Control& control);
    void add_certain(const std::shared_ptr<const Trace>& trace, const Race& race);

    std::map<Key, SightedRace> certain_;
    std::map<Key, Candidate> candidates_;
    std::uint64_t tests_ = 0;
};

} // namespace unravel::replay
