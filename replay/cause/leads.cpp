#include "replay/cause/leads.hpp"

#include <algorithm>

namespace unravel::replay {
namespace {

/// Taken off a score that may come from an effect of the failure. It is more than a tie, so a rival that is otherwise
/// about as good wins, and little enough that a perfect score still convinces.
constexpr double discount_for_doubt = 3 * score_margin;

/// Whether the thread of a wait that never ended waits, through the holders of locks, for itself.
bool is_in_lock_cycle(const Trace& trace, EventIndex wait) {
    std::map<std::uint64_t, std::uint64_t> holders;
    for (EventIndex index = trace.size(); index-- > 0 && trace.site(index).attempt == Attempt::Blocked;)
        if (trace.site(index).kind == Kind::Lock)
            holders[trace.event(index).thread] = trace.event(index).detail;
    std::uint64_t thread = trace.event(wait).thread;
    while (const auto link = holders.extract(thread))
        thread = link.mapped();
    return thread == trace.event(wait).thread;
}

Nature nature_of_accesses(const Site& first, const Site& second, bool concurrent) {
    if (trace::is_atomic(first.order) && trace::is_atomic(second.order))
        return Nature::Atomic;
    return concurrent ? Nature::Race : Nature::GuardedData;
}

bool is_split_check(const Trial& trial, const Ordering& ordering) {
    const Trace& trace = trial.trace;
    // Coming back to the same line is only the next round of a loop.
    if (!ordering.after || effective_kind(trace, ordering.first) != Kind::Read ||
        trial.index.line(*ordering.after) == trial.index.line(ordering.first))
        return false;
    const auto preemption = std::ranges::lower_bound(trial.preemptions, ordering.first);
    return preemption != trial.preemptions.end() && *preemption < ordering.second &&
           trace.event(*preemption).thread == trace.event(ordering.first).thread;
}

} // namespace

Nature nature_of(const Trial& trial, const Ordering& ordering) {
    const Trace& trace = trial.trace;
    const Site& first = trace.site(ordering.first);
    const Site& second = trace.site(ordering.second);
    if (ordering.stale)
        return Nature::Stale;
    if (ordering.lost_update)
        return Nature::LostUpdate;
    if (first.kind == Kind::Free)
        return Nature::Race;
    if (trace::may_be_private(first.kind))
        return std::min(nature_of_accesses(first, second, ordering.concurrent),
                        is_split_check(trial, ordering) ? Nature::SplitCheck : Nature::Lock);
    if (second.kind == Kind::Lock && second.attempt == Attempt::Blocked && is_in_lock_cycle(trace, ordering.second))
        return Nature::LockCycle;
    const bool both_locked =
        first.kind == Kind::Lock && first.attempt == Attempt::Done && second.attempt == Attempt::Done;
    return both_locked ? Nature::Lock : Nature::Signalling;
}

std::vector<Lead> leads_in(const Trial& failure, const std::vector<Foresight::Unreached>& unreached) {
    const Trace& trace = failure.trace;
    std::map<Pattern, Lead> leads;
    for (const Ordering& ordering : failure.orderings) {
        Lead& lead = leads[pattern_of(failure, ordering)];
        lead.instances.push_back(ordering);
        lead.nature = std::min(lead.nature, nature_of(failure, ordering));
        lead.reads_first = effective_kind(trace, ordering.first) == Kind::Read;
        for (const Feature& feature : features_of(failure, ordering))
            lead.features.insert(feature);
    }
    for (const Foresight::Unreached& pair : unreached) {
        Lead& lead = leads[pattern_of(failure, pair)];
        if (lead.instances.empty())
            lead.unreached = pair;
        lead.nature = std::min(lead.nature, nature_of_accesses(trace.site(pair.first),
                                                               pair.witness->trace.site(pair.second), pair.concurrent));
        lead.reads_first = effective_kind(trace, pair.first) == Kind::Read;
        for (const Feature& feature : features_of(failure, pair))
            lead.features.insert(feature);
    }
    std::vector<Lead> list;
    for (auto& [pattern, lead] : leads) {
        lead.pattern = pattern;
        list.push_back(std::move(lead));
    }
    return list;
}

// Whatever happens around the deciding preemption gets a good score from where the threads stood, cause or not. So that
// must lose to a pattern that tells the runs apart by itself, and counts only where none does, as when a bug spans
// two variables in a loop.
double weight_of(const Feature& feature, const Tally& tally) {
    return score_of(tally.evidence_for(feature)) - (feature.is_positional() ? discount_for_doubt : 0);
}

void weigh(Lead& lead, const Tally& tally) {
    const auto every_failure_has = [&](Feature::Circumstance circumstance) {
        const trace::Evidence evidence = tally.evidence_for({lead.pattern, circumstance});
        return evidence.failing_with == evidence.failing;
    };
    lead.is_necessary = every_failure_has(Feature::Circumstance::None);
    lead.breaks_a_guard = (lead.nature == Nature::LostUpdate && every_failure_has(Feature::Circumstance::LostUpdate)) ||
                          (lead.nature == Nature::Stale && every_failure_has(Feature::Circumstance::Stale));
    lead.score = -1;
    for (const Feature& feature : lead.features) {
        if (const double weight = weight_of(feature, tally); weight > lead.score) {
            lead.evidence = tally.evidence_for(feature);
            lead.score = weight;
            lead.rests_on_position = feature.is_positional();
        }
    }
    // Forcing an effect of the bug drags the bug along, and so makes a passing run fail. Only a cause works both ways.
    if (lead.twin && !lead.swapped && lead.failure_survived_swap && !lead.breaks_a_guard)
        lead.score -= discount_for_doubt;
    // A lock that both threads got did its job. If its order matters, that is because of something that it guards, so
    // it is never convincing, and is named only if we cannot see what that is.
    if (lead.nature == Nature::Lock)
        lead.score = std::min(lead.score, convincing_score - 2 * score_margin);
}

} // namespace unravel::replay
