// How many failing runs, and how many passing ones, have each feature.
#pragma once

#include "replay/cause/patterns.hpp"

namespace unravel::replay {

class Tally {
public:
    /// Each returns false, and counts nothing, if a run with the very same orderings has been counted.
    bool add_failing(const Trial& trial, const std::vector<Foresight::Unreached>& unreached);
    /// Only the events before `end` count, for a run that fails later on.
    bool add_passing(const Trial& trial, EventIndex end);

    trace::Evidence evidence_for(const Feature& feature) const;

private:
    bool add(const Trial& trial, EventIndex end, std::set<Feature> features, bool fails);

    struct Count {
        std::uint32_t failing = 0;
        std::uint32_t passing = 0;
    };

    Count runs_;
    std::map<Feature, Count> counts_;
    std::set<std::uint64_t> fingerprints_;
};

/// The share of the failing runs that have it, less the share of the passing ones: 1 if it tells them apart perfectly.
double score_of(const trace::Evidence& evidence);

} // namespace unravel::replay
