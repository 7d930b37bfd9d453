// Gathers the evidence for the leads, by swapping orderings in the failing run and in its neighbours.
#pragma once

#include "replay/cause/first_runs.hpp"
#include "replay/cause/ranking.hpp"
#include "replay/cause/swaps.hpp"

#include <deque>

namespace unravel::replay {

class Investigation {
public:
    /// It explains the prober's best run, given at least one that passes. The prober and the referee must outlive this.
    Investigation(Prober& prober, const Referee& referee, PassingRuns passing);

    /// Goes on until more runs would change nothing, or the prober's budget is spent.
    void run();

    /// The prober's best run, with whatever other threads could still do before it failed.
    const Trial& failure() const { return *failure_; }
    const Places& places() const { return places_; }
    Ranking ranking() const { return rank(leads_, *failure_, places_); }

private:
    struct Result {
        TrialPointer trial;
        Ruling::Result ruling = Ruling::Result::Neither;
    };

    /// A run that later ones are made from.
    struct Parent {
        TrialPointer trial;
        std::set<std::pair<EventIndex, EventIndex>> swapped;
    };

    Result attempt(RunPlan plan);
    Result count(TrialPointer trial);
    Result attempt_swap(const Trial& parent, const Swap& swap);

    void test_leads();
    Lead* most_promising_lead();
    void test(Lead& lead);
    std::optional<Ordering> next_instance(const Lead& lead);
    void swap_in_failure(Lead& lead, const Ordering& ordering);
    bool swap_back(const Lead& lead);
    void swap_in(Parent& parent, const Ordering& ordering, bool parent_fails);

    void explore_neighbours();
    bool swap_least_tried(bool among_failing, std::size_t turn);

    Lead* lead_for(const Pattern& pattern);
    std::pair<EventIndex, EventIndex> remoteness(EventIndex first) const;

    Prober& prober_;
    const Referee& referee_;
    Places places_;
    Foresight foresight_;
    Tally tally_;
    TrialPointer failure_;
    std::optional<EventIndex> point_of_no_return_; ///< In `failure_`.
    std::vector<Lead> leads_;                      ///< By pattern.
    std::deque<Parent> failing_;                   ///< `failure_` is first.
    std::deque<Parent> passing_;
    std::size_t events_kept_ = 0;
    std::map<Pattern, std::size_t> swaps_of_;
    /// All the data in two critical sections is swapped by the same schedule.
    std::map<std::pair<const Trial*, std::vector<Segment>>, Result> made_;
};

} // namespace unravel::replay
