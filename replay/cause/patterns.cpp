#include "replay/cause/patterns.hpp"

#include "proto/address_map.hpp"

#include <algorithm>

namespace unravel::replay {
namespace {

using Circumstance = Feature::Circumstance;

/// Counts what each thread has done at each address and place.
class Visits {
public:
    std::uint64_t add(const Trial& trial, EventIndex index) {
        return ++counts_[key(trial.trace.event(index).address, trial.index.place(index), trial.index.thread(index))];
    }

    std::uint64_t count(std::uint64_t address, PlaceId place, std::uint32_t thread) const {
        const auto found = counts_.find(key(address, place, thread));
        return found != counts_.end() ? found->second : 0;
    }

private:
    /// Two that collide would only miscount one run for one pattern.
    static std::uint64_t key(std::uint64_t address, PlaceId place, std::uint32_t thread) {
        return AddressHash()(AddressHash()(address) + (std::uint64_t{place} << 32 | thread));
    }

    AddressMap<std::uint64_t> counts_;
};

} // namespace

Pattern pattern_of(const Trial& trial, const Ordering& ordering) {
    return {trial.index.place(ordering.first), trial.index.place(ordering.second)};
}

std::vector<Feature> features_of(const Trial& trial, const Ordering& ordering) {
    const Pattern pattern = pattern_of(trial, ordering);
    std::vector<Feature> features{{pattern}};
    for (const auto& [holds, circumstance] : {std::pair(ordering.concurrent, Circumstance::Concurrent),
                                              {ordering.lost_update, Circumstance::LostUpdate},
                                              {ordering.stale, Circumstance::Stale},
                                              {ordering.hangs, Circumstance::Hangs}})
        if (holds)
            features.push_back({pattern, circumstance});
    for (const auto& [third, circumstance] : {std::pair(ordering.before, Circumstance::Before),
                                              {ordering.after, Circumstance::After},
                                              {ordering.first_thread_at, Circumstance::FirstThreadAt},
                                              {ordering.second_thread_at, Circumstance::SecondThreadAt}})
        if (third)
            features.push_back({pattern, circumstance, trial.index.place(*third)});
    return features;
}

Pattern pattern_of(const Trial& failing, const Foresight::Unreached& unreached) {
    return {failing.index.place(unreached.first), unreached.witness->index.place(unreached.second)};
}

std::vector<Feature> features_of(const Trial& failing, const Foresight::Unreached& unreached) {
    std::vector<Feature> features{{pattern_of(failing, unreached)}};
    if (unreached.concurrent)
        features.push_back({features.front().pattern, Circumstance::Concurrent});
    if (unreached.second_thread_at)
        features.push_back(
            {features.front().pattern, Circumstance::SecondThreadAt, failing.index.place(*unreached.second_thread_at)});
    return features;
}

void Foresight::learn(const TrialPointer& passing) {
    const Trace& trace = passing->trace;
    Visits visits;
    std::vector<std::uint64_t> visit_of(trace.size());
    for (EventIndex index = 0; index < trace.size(); ++index)
        visit_of[index] = visits.add(*passing, index);
    for (const Ordering& ordering : passing->orderings) {
        if (!trace::is_access(trace.site(ordering.first).kind) || !trace::is_access(trace.site(ordering.second).kind))
            continue;
        for (const auto& [made, other] :
             {std::pair(ordering.first, ordering.second), std::pair(ordering.second, ordering.first)}) {
            Witness& witness = known_[{trace.event(other).address, passing->index.place(made),
                                       passing->index.place(other), passing->index.thread(other)}];
            if (visit_of[other] > witness.visit)
                witness = {passing, other, visit_of[other], ordering.concurrent};
        }
    }
}

std::vector<Foresight::Unreached> Foresight::unreached_in(const Trial& failing) const {
    const Trace& trace = failing.trace;
    // In a deadlock nothing was still to come.
    if (trace.outcome.verdict == Verdict::Deadlock)
        return {};
    Visits visits;
    AddressMap<EventIndex> last_change;
    std::set<std::uint32_t> finished;
    std::map<std::uint32_t, std::vector<EventIndex>> accesses;
    for (EventIndex index = 0; index < trace.size(); ++index) {
        visits.add(failing, index);
        const Kind kind = effective_kind(trace, index);
        if (trace::is_access(kind))
            accesses[failing.index.thread(index)].push_back(index);
        if (kind == Kind::Write || kind == Kind::Rmw)
            last_change[trace.event(index).address] = index;
        if (kind == Kind::Finish || trace::ends_run(kind))
            finished.insert(failing.index.thread(index));
    }
    // Latest first, so that each pattern is left with its latest instance.
    std::vector<Unreached> found;
    std::set<Pattern> seen;
    Visits looked_up;
    for (EventIndex index = trace.size(); index-- > 0;) {
        const std::uint64_t address = trace.event(index).address;
        const auto change = last_change.find(address);
        if (!trace::is_access(trace.site(index).kind) || (change != last_change.end() && change->second > index) ||
            looked_up.add(failing, index) > 1)
            continue;
        const PlaceId place = failing.index.place(index);
        for (auto entry = known_.lower_bound({address, place, 0, 0});
             entry != known_.end() && std::get<0>(entry->first) == address && std::get<1>(entry->first) == place;
             ++entry) {
            const auto& [unused_address, unused_place, other_place, thread] = entry->first;
            const Witness& witness = entry->second;
            if (thread == failing.index.thread(index) || finished.contains(thread) ||
                visits.count(address, other_place, thread) >= witness.visit ||
                !seen.insert({place, other_place}).second)
                continue;
            const auto next = std::ranges::lower_bound(accesses[thread], index);
            found.push_back({index, witness.trial, witness.event, witness.concurrent,
                             next != accesses[thread].begin() ? std::optional(*std::prev(next)) : std::nullopt});
        }
    }
    return found;
}

} // namespace unravel::replay
