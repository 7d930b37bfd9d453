// A failure often takes two things, such as a stale check and an empty queue. The pattern that is the bug is then in
// many passing runs too, and scores low. So where no lead convinces, what counts is that no run fails without it.
#include "replay/cause/ranking.hpp"

#include "replay/inspect/conflict.hpp"

namespace unravel::replay {
namespace {

/// A reader looks at a few candidates at most.
constexpr std::size_t most_named = 4;

/// Under a weak model either of two loads may be the stale one, so neither need be in every failing run.
bool outranks_its_effects(const Lead& lead) {
    return lead.breaks_a_guard || (lead.nature == Nature::Stale && lead.swapped && lead.swapped->stale);
}

/// The order among leads that the evidence does not separate. The two halves of a lost update or a lock cycle are one
/// bug, and which came first in this run is chance. So for those only their place in the source may decide.
auto preference(const Lead& lead, const Places& places) {
    const bool is_symmetric = lead.nature == Nature::LostUpdate || lead.nature == Nature::LockCycle;
    const Ordering* shown = lead.shown();
    const EventIndex onset =
        shown != nullptr && shown->lost_update ? std::min(shown->first, shown->before.value_or(0)) : 0;
    return std::tuple(lead.nature, !lead.reads_first, onset, is_symmetric ? 0 : lead.carried,
                      places.source_of(lead.pattern.first), places.source_of(lead.pattern.second));
}

/// Leads on the same memory, or between the same two functions, point at the same mistake, as do the locks of a cycle.
bool tell_the_same(const Lead& one, const Lead& other, const Trace& trace) {
    const auto functions = [&](const Ordering& ordering) {
        return std::minmax({trace.user_frame(trace.site(ordering.first).frame).function,
                            trace.user_frame(trace.site(ordering.second).frame).function});
    };
    return (one.nature == Nature::LockCycle && other.nature == Nature::LockCycle) ||
           overlap(trace, one.first_event(), other.first_event()) ||
           (one.shown() != nullptr && other.shown() != nullptr && functions(*one.shown()) == functions(*other.shown()));
}

bool is_sure(const Lead& best, const std::vector<Lead>& leads, const Trace& trace) {
    const bool convinces_alone = standing_of(best) == Standing::Convincing && best.score > 0 &&
                                 (best.breaks_a_guard || best.score >= convincing_score);
    const auto is_rival = [&](const Lead& lead) {
        if (tell_the_same(best, lead, trace) || lead.score < best.score - score_margin)
            return false;
        // Lesser evidence convinces only if all else that comes close has been swapped in vain. Swaps can miss a cause,
        // though, so they do not rule out a lead that every failing run has and that scores clearly better.
        if (!convinces_alone)
            return lead.nature != Nature::Lock && (lead.twin || lead.swaps_tried == 0 ||
                                                   (lead.is_necessary && lead.score > best.score + score_margin));
        // An untested lead that lies further from the preemptions is nearly always an effect of the failure.
        const bool stands = lead.twin || (lead.swaps_tried == 0 && lead.remoteness <= best.remoteness);
        return stands && lead.nature <= best.nature;
    };
    // A bug that needs more bad luck to do harm is in many passing runs too. It convinces if no run fails without it,
    // it has the shape of a bug or its thread is preempted right after it, and its score is well clear of none.
    const bool is_needed_bug = best.is_necessary && best.swapped && best.score > 3 * score_margin &&
                               (standing_of(best) == Standing::Suspicious || best.remoteness.first == 0);
    return best.twin && (convinces_alone || is_needed_bug || best.score >= convincing_score) &&
           std::ranges::none_of(leads, is_rival);
}

} // namespace

Standing standing_of(const Lead& lead) {
    if (outranks_its_effects(lead) || (lead.score >= convincing_score && !lead.rests_on_position))
        return Standing::Convincing;
    if (!lead.is_necessary || lead.nature == Nature::Lock)
        return Standing::Circumstantial;
    return lead.nature <= Nature::SplitCheck ? Standing::Suspicious : Standing::Necessary;
}

Ranking rank(const std::vector<Lead>& leads, const Trial& failure, const Places& places) {
    // A swap of nearly any pair can upset a schedule, so the runs must show at least something for it too.
    const auto is_confirmed = [](const Lead& lead) {
        return lead.twin && (lead.score > 0 || outranks_its_effects(lead));
    };
    const bool any_confirmed = std::ranges::any_of(leads, is_confirmed);
    std::vector<const Lead*> named;
    for (const Lead& lead : leads)
        if (any_confirmed ? is_confirmed(lead) : lead.score >= convincing_score)
            named.push_back(&lead);
    if (named.empty())
        return {};
    std::ranges::stable_sort(named, {}, [](const Lead* lead) { return std::pair(standing_of(*lead), -lead->score); });
    const Lead& top = *named.front();
    const auto tie_end = std::stable_partition(named.begin(), named.end(), [&](const Lead* lead) {
        return standing_of(*lead) == standing_of(top) &&
               (lead->score >= top.score - score_margin || outranks_its_effects(*lead));
    });
    std::sort(named.begin(), tie_end,
              [&](const Lead* a, const Lead* b) { return preference(*a, places) < preference(*b, places); });

    Ranking ranking{.sure = is_sure(*named.front(), leads, failure.trace)};
    // The other candidates are of use only where they name other lines.
    std::set<std::pair<LineId, LineId>> lines;
    for (const Lead* lead : named)
        if (ranking.leads.size() < most_named &&
            lines.insert(std::minmax({places[lead->pattern.first].line, places[lead->pattern.second].line})).second)
            ranking.leads.push_back(lead);
    return ranking;
}

} // namespace unravel::replay
