#include "replay/cause/tally.hpp"

#include "proto/address_map.hpp"

#include <algorithm>

namespace unravel::replay {

bool Tally::add_failing(const Trial& trial, const std::vector<Foresight::Unreached>& unreached) {
    std::set<Feature> features;
    for (const Foresight::Unreached& pair : unreached)
        for (const Feature& feature : features_of(trial, pair))
            features.insert(feature);
    return add(trial, trial.trace.size(), std::move(features), true);
}

bool Tally::add_passing(const Trial& trial, EventIndex end) {
    return add(trial, end, {}, false);
}

bool Tally::add(const Trial& trial, EventIndex end, std::set<Feature> features, bool fails) {
    const AddressHash hash;
    const auto identity = [&](EventIndex index) {
        return hash(trial.trace.event(index).step + (std::uint64_t{trial.index.thread(index)} << 40));
    };
    // A sum, since runs that differ only in the order of unrelated events are the same run.
    std::uint64_t fingerprint = fails ? 1 : 0;
    for (const Ordering& ordering : trial.orderings) {
        if (ordering.second >= end)
            break;
        fingerprint += hash(hash(identity(ordering.first)) + identity(ordering.second) + (ordering.stale ? 1 : 0));
        for (const Feature& feature : features_of(trial, ordering))
            features.insert(feature);
    }
    if (!fingerprints_.insert(fingerprint).second)
        return false;
    const auto side = fails ? &Count::failing : &Count::passing;
    ++(runs_.*side);
    for (const Feature& feature : features)
        ++(counts_[feature].*side);
    return true;
}

trace::Evidence Tally::evidence_for(const Feature& feature) const {
    const auto found = counts_.find(feature);
    const Count with = found != counts_.end() ? found->second : Count{};
    return {runs_.failing, with.failing, runs_.passing, with.passing};
}

double score_of(const trace::Evidence& evidence) {
    const auto share = [](std::uint32_t part, std::uint32_t all) {
        return static_cast<double>(part) / std::max(all, 1U);
    };
    return share(evidence.failing_with, evidence.failing) - share(evidence.passing_with, evidence.passing);
}

} // namespace unravel::replay
