// Many a swap makes a failing run pass only because it shifts the timing. What tells the cause from those is how it is
// spread over the runs: every failing run has it, and a passing run does not. So each swap serves twice. It tests one
// lead, and its run is evidence on all the others, since it is like its parent in nearly everything.
#include "replay/cause/investigation.hpp"

#include "replay/explain/diff.hpp"

#include <cmath>

namespace unravel::replay {
namespace {

/// A pattern in a loop has many instances. Those that are tried are the likeliest, so a fourth seldom helps.
constexpr std::size_t swaps_for_a_lead = 3;
/// A failure has many effects that score as well as its cause. Once a lead convinces, only the most promising of the
/// others are tested: enough for the accesses of a critical section.
constexpr std::size_t tests_once_convinced = 20;
/// With about twenty runs on each side, one odd run moves a score by less than the margin of a tie.
constexpr std::size_t neighbours_wanted = 40;
/// Every so many neighbours one is a random schedule, since swaps alone all stay close to the first runs.
constexpr std::size_t turns_per_random_run = 5;
/// Runs are kept as parents up to this many events in all, which take some 500 MB.
constexpr std::size_t most_events_kept = 6'000'000;

Pattern reversed(const Pattern& pattern) {
    return {pattern.second, pattern.first};
}

} // namespace

Investigation::Investigation(Prober& prober, const Referee& referee, PassingRuns passing)
    : prober_(prober), referee_(referee) {
    // Wrappers have to be known before any run is indexed, and shared memory before the failing run is made again.
    std::vector<std::vector<Ordering>> orderings;
    std::set<std::uint64_t> contended;
    for (const Trace& run : passing.runs) {
        places_.learn_wrappers(run, orderings.emplace_back(find_orderings(run)));
        for (const Ordering& ordering : orderings.back())
            if (trace::is_access(run.site(ordering.first).kind))
                contended.insert(run.event(ordering.first).address);
    }
    prober_.keep_accesses_to(contended);
    Trace failure = with_latecomers(prober_, passing.runs.front()).value_or(prober_.best());
    if (passing.point_of_no_return)
        point_of_no_return_ = counterpart(prober_.best(), *passing.point_of_no_return, failure);
    std::vector<Ordering> own = find_orderings(failure);
    places_.learn_wrappers(failure, own);

    for (std::size_t number = 0; number < passing.runs.size(); ++number) {
        const auto trial =
            std::make_shared<const Trial>(std::move(passing.runs[number]), std::move(orderings[number]), places_);
        foresight_.learn(trial);
        count(trial);
    }
    failure_ = std::make_shared<const Trial>(std::move(failure), std::move(own), places_);
    leads_ = leads_in(*failure_, foresight_.unreached_in(*failure_));
    for (Lead& lead : leads_) {
        lead.remoteness = remoteness(lead.first_event());
        for (const Ordering& instance : lead.instances)
            lead.remoteness = std::min(lead.remoteness, remoteness(instance.first));
    }
    count(failure_);
}

void Investigation::run() {
    test_leads();
    explore_neighbours();
    test_leads();
    for (Lead& lead : leads_)
        weigh(lead, tally_);
}

Investigation::Result Investigation::attempt(RunPlan plan) {
    auto run = prober_.run(std::move(plan));
    if (!run)
        return {};
    prober_.charge_for_analysing(*run);
    std::vector<Ordering> orderings = find_orderings(*run);
    return count(std::make_shared<const Trial>(std::move(*run), std::move(orderings), places_));
}

Investigation::Result Investigation::count(TrialPointer trial) {
    const Ruling ruling = referee_.judge(trial->trace);
    if (ruling.result == Ruling::Result::Neither)
        return {};
    const bool fails = ruling.result == Ruling::Result::Fails;
    const bool is_new =
        fails ? tally_.add_failing(*trial, foresight_.unreached_in(*trial)) : tally_.add_passing(*trial, ruling.end);
    std::deque<Parent>& parents = fails ? failing_ : passing_;
    if (is_new && (parents.empty() || events_kept_ < most_events_kept)) {
        events_kept_ += trial->trace.size();
        parents.push_back({trial});
    }
    return {std::move(trial), ruling.result};
}

Investigation::Result Investigation::attempt_swap(const Trial& parent, const Swap& swap) {
    prober_.narrow(BisectProgress::Phase::Swapping, swap.pair.first, swap.pair.second + 1);
    // Under C11 the segments are not all of a schedule.
    const bool is_remembered = model_of(parent.trace) != MemoryModel::C11 && events_kept_ < most_events_kept;
    if (const auto known = made_.find({&parent, swap.script.segments}); known != made_.end())
        return known->second;
    Result result = attempt({.script = swap.script});
    // A run that passed only because its switches slipped says nothing about the swap.
    if (auto script = result.ruling == Ruling::Result::Passes ? realigned(parent, swap, *result.trial) : std::nullopt)
        if (Result again = attempt({.script = std::move(*script)});
            again.ruling == Ruling::Result::Fails && is_swapped(parent, swap.pair, *again.trial))
            result = std::move(again);
    if (is_remembered && result.trial) {
        events_kept_ += result.trial->trace.size();
        made_[{&parent, swap.script.segments}] = result;
    }
    return result;
}

void Investigation::test_leads() {
    const auto convinces = [](const Lead& lead) { return lead.twin && standing_of(lead) == Standing::Convincing; };
    for (std::size_t extra = 0; extra < tests_once_convinced && prober_.can_go_on();) {
        Lead* lead = most_promising_lead();
        if (lead == nullptr)
            break;
        extra += std::ranges::any_of(leads_, convinces) ? 1 : 0;
        test(*lead);
    }
}

/// A lead is worth a run only while it could still come out on top.
Lead* Investigation::most_promising_lead() {
    std::pair best_confirmed(Standing::Circumstantial, 0.0); // With the score negated, so that less is better.
    for (Lead& lead : leads_) {
        weigh(lead, tally_);
        if (lead.twin && lead.score > 0)
            best_confirmed = std::min(best_confirmed, {standing_of(lead), -lead.score});
    }
    const auto is_open = [&](const Lead& lead) {
        const bool may_win =
            lead.score > 0 && std::pair(standing_of(lead), -lead.score - score_margin) <= best_confirmed;
        return !lead.twin && lead.swaps_tried < swaps_for_a_lead &&
               (may_win || lead.breaks_a_guard || lead.nature == Nature::Stale);
    };
    const auto order = [&](const Lead& lead) {
        // Each swap that did not confirm it counts against it as much as two ties are apart.
        const double merit = lead.breaks_a_guard || standing_of(lead) == Standing::Suspicious ? 1 : lead.score;
        const double promise = merit - 2 * score_margin * static_cast<double>(lead.swaps_tried);
        return std::tuple(-std::lround(promise / score_margin), lead.nature, lead.remoteness);
    };
    Lead* best = nullptr;
    for (Lead& lead : leads_)
        if (is_open(lead) && (best == nullptr || order(lead) < order(*best)))
            best = &lead;
    return best;
}

/// The reduced run needs each of its preemptions, so the cause is usually just before one.
std::pair<EventIndex, EventIndex> Investigation::remoteness(EventIndex first) const {
    const EventIndex turn = point_of_no_return_.value_or(std::min(prober_.best().size(), failure_->trace.size()));
    const EventIndex from_turn = std::max(turn, first) - std::min(turn, first);
    const auto next = std::ranges::lower_bound(failure_->preemptions, first);
    return {next != failure_->preemptions.end() ? std::min(*next - first, from_turn) : from_turn, from_turn};
}

void Investigation::test(Lead& lead) {
    // The last try goes to a passing run, which helps where the failing one makes the mistake more than once.
    const bool is_last_try = ++lead.swaps_tried == swaps_for_a_lead;
    const auto instance = is_last_try ? std::nullopt : next_instance(lead);
    if (instance)
        swap_in_failure(lead, *instance);
    else if (!swap_back(lead))
        lead.swaps_tried = swaps_for_a_lead;
}

/// Of those not yet tried, the one with the most telling circumstances, and then the least remote.
std::optional<Ordering> Investigation::next_instance(const Lead& lead) {
    std::optional<Ordering> best;
    std::tuple<Nature, double, bool, EventIndex, EventIndex> best_order;
    for (const Ordering& instance : lead.instances) {
        if (failing_.front().swapped.contains({instance.first, instance.second}))
            continue;
        double score = -1;
        for (const Feature& feature : features_of(*failure_, instance))
            score = std::max(score, weight_of(feature, tally_));
        // The mirror image of a lost update has no `after`, and is the less natural of the two to show.
        const auto [from_preemption, from_turn] = remoteness(instance.first);
        const std::tuple order(nature_of(*failure_, instance), -score, instance.lost_update && !instance.after,
                               from_preemption, from_turn);
        if (!best || order < best_order) {
            best = instance;
            best_order = order;
        }
    }
    return best;
}

void Investigation::swap_in_failure(Lead& lead, const Ordering& ordering) {
    const Trace& trace = failure_->trace;
    failing_.front().swapped.emplace(ordering.first, ordering.second);
    ++swaps_of_[lead.pattern];
    for (const auto plan : {swap_in_place, swap_past_repeats, swap_then_default, swap_and_run_on}) {
        // The last two drop later preemptions. Before the point of no return that would save the run with no swap at
        // all.
        if (plan == swap_then_default && point_of_no_return_ && ordering.second <= *point_of_no_return_)
            break;
        prober_.charge_for_analysing(trace);
        const auto swap = plan(trace, ordering);
        if (!swap && plan == swap_in_place)
            break;
        const Result result = swap ? attempt_swap(*failure_, *swap) : Result{};
        if (!swap || !result.trial || !is_swapped(*failure_, swap->pair, *result.trial))
            continue;
        if (result.ruling == Ruling::Result::Passes) {
            lead.twin = swap->script;
            lead.twin_kind = plan == swap_in_place ? TwinKind::Swapped : TwinKind::SwappedAndMore;
            lead.swapped = ordering;
            lead.carried = swap->carried;
            break;
        }
        lead.failure_survived_swap = true;
        // A run that fails without the pattern has answered the question. Lines are compared and not kinds, since the
        // swap may have moved only the read of 'x++' before a free, and left its write to come after.
        const auto lines_of = [&](const Pattern& pattern) {
            return std::pair(places_[pattern.first].line, places_[pattern.second].line);
        };
        if (std::ranges::none_of(result.trial->orderings, [&](const Ordering& other) {
                return lines_of(pattern_of(*result.trial, other)) == lines_of(lead.pattern);
            }))
            break;
    }
}

/// Brings the lead's order about in a run that passes. Returns false if none of them has the other order.
bool Investigation::swap_back(const Lead& lead) {
    for (Parent& parent : passing_) {
        // The last round of a loop is nearest to where its effect would show.
        for (auto ordering = parent.trial->orderings.rbegin(); ordering != parent.trial->orderings.rend(); ++ordering) {
            if (reversed(pattern_of(*parent.trial, *ordering)) == lead.pattern &&
                !parent.swapped.contains({ordering->first, ordering->second})) {
                swap_in(parent, *ordering, false);
                return true;
            }
        }
    }
    return false;
}

/// A swap that changes the outcome confirms the order that the failing one of the two runs has.
void Investigation::swap_in(Parent& parent, const Ordering& ordering, bool parent_fails) {
    const Trial& trial = *parent.trial;
    const Pattern pattern = pattern_of(trial, ordering);
    if (Lead* lead = lead_for(pattern); lead != nullptr && &trial == failure_.get() && !lead->swapped) {
        lead->swaps_tried = std::max<std::size_t>(lead->swaps_tried, 1);
        return swap_in_failure(*lead, ordering);
    }
    parent.swapped.emplace(ordering.first, ordering.second);
    ++swaps_of_[pattern];
    prober_.charge_for_analysing(trial.trace);
    const auto swap = swap_in_place(trial.trace, ordering);
    const Result result = swap ? attempt_swap(trial, *swap) : Result{};
    if (parent_fails || !swap || result.ruling != Ruling::Result::Fails ||
        !is_swapped(trial, swap->pair, *result.trial))
        return;
    if (Lead* lead = lead_for(reversed(pattern)); lead != nullptr && !lead->twin)
        lead->twin = prefix_script(trial.trace, trial.trace.size());
}

void Investigation::explore_neighbours() {
    for (std::size_t turn = 0; turn < neighbours_wanted && prober_.can_go_on(); ++turn) {
        // A random schedule of a long run switches so often that it costs as much as dozens of swaps.
        if (turn % turns_per_random_run == turns_per_random_run - 1 && failure_->trace.size() <= Prober::long_run) {
            attempt({.mode = Mode::Random, .seed = turn, .script = prefix_script_with_own_choices(failure_->trace, 0)});
        } else if (const bool among_failing = turn % 2 == 0; !swap_least_tried(among_failing, turn / 2)) {
            swap_least_tried(!among_failing, turn / 2);
        }
    }
}

/// Of the patterns that were tried equally seldom it takes the one that bears most on the leads, and a lock last.
bool Investigation::swap_least_tried(bool among_failing, std::size_t turn) {
    for (Lead& lead : leads_)
        weigh(lead, tally_);
    std::deque<Parent>& parents = among_failing ? failing_ : passing_;
    for (std::size_t offset = 0; offset < parents.size(); ++offset) {
        Parent& parent = parents[(turn + offset) % parents.size()];
        const Ordering* best = nullptr;
        std::tuple<std::size_t, double, bool> best_order;
        for (const Ordering& ordering : parent.trial->orderings) {
            if (parent.swapped.contains({ordering.first, ordering.second}))
                continue;
            const Pattern pattern = pattern_of(*parent.trial, ordering);
            const Lead* lead = lead_for(among_failing ? pattern : reversed(pattern));
            const auto tries = swaps_of_.find(pattern);
            const std::tuple order(tries != swaps_of_.end() ? tries->second : 0, lead != nullptr ? -lead->score : 0.0,
                                   places_[pattern.first].kind == Kind::Lock);
            if (best == nullptr || order <= best_order) {
                best = &ordering;
                best_order = order;
            }
        }
        if (best != nullptr) {
            swap_in(parent, *best, among_failing);
            return true;
        }
    }
    return false;
}

Lead* Investigation::lead_for(const Pattern& pattern) {
    const auto found = std::ranges::lower_bound(leads_, pattern, {}, &Lead::pattern);
    return found != leads_.end() && found->pattern == pattern ? &*found : nullptr;
}

} // namespace unravel::replay
