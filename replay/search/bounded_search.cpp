#include "replay/search/bounded_search.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/schedule/simulation.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <memory>
#include <set>

namespace unravel::replay {
namespace {

/// More branches than this cannot be run within any budget.
constexpr std::size_t most_waiting = 20'000;
/// Runs are kept in memory while their branches wait, and a long one could never be searched through anyway.
constexpr std::uint64_t longest_run = Prober::long_run;

// What a departure from the default schedule adds to a branch's place in the queue.
constexpr unsigned free_switch_cost = 1;
constexpr unsigned familiar_preemption_cost = 1;
constexpr unsigned choice_cost = 2;
constexpr unsigned other_preemption_cost = 3;

/// What can go wrong in a late round of a loop can nearly always go wrong in an early one, so each doubling of the
/// rounds that a thread has made adds this much.
constexpr unsigned later_round_cost = 2;

/// A run's first `position` events, then one step of `thread`, then the default.
struct Branch {
    std::shared_ptr<const Trace> parent;
    EventIndex position = 0;
    ThreadId thread = 0;
    std::optional<std::uint32_t> choice; ///< For that step, in place of the parent's.
    std::uint64_t preemptions = 0;
};

Script script_of(const Branch& branch) {
    if (!branch.parent)
        return {};
    const Trace& parent = *branch.parent;
    Script script = prefix_script_with_own_choices(parent, branch.position);
    if (branch.choice)
        script.threads[branch.thread].choices.push_back({*branch.choice});
    script.segments.push_back({.thread = branch.thread, .until = Segment::Until::Landmark, .then_until_wait = true});
    return script;
}

/// A switch before such a step is as good as one after it.
bool is_invisible(const Site& site) {
    return site.kind == Kind::Start || site.kind == Kind::Fence || site.kind == Kind::Choose ||
           site.kind == Kind::Request || site.kind == Kind::Assert || site.kind == Kind::Crash;
}

/// Errs towards yes, which only costs a run.
bool may_run(const Trace& trace, const Simulation& simulation, ThreadId thread) {
    if (const auto next = simulation.next_of(thread)) {
        const Kind kind = trace.site(*next).kind;
        return (kind != Kind::Start && kind != Kind::Join) || !simulation.obstacle_to(*next);
    }
    const auto last = previous_of_thread(trace, trace.size(), thread);
    return !last || trace.site(*last).kind != Kind::Finish;
}

class BoundedSearch {
public:
    explicit BoundedSearch(Prober& prober) : prober_(prober), bound_(prober.best().outcome.preemptions - 1) {
        const Trace& best = prober.best();
        for (EventIndex index = 0; index + 1 < best.size(); ++index)
            if (is_preempted(best, index))
                familiar_places_.insert(place_of(best, index));
    }

    SearchResult run() {
        for (waiting_.emplace(0, Branch{}); !waiting_.empty();) {
            const auto [cost, branch] = std::move(*waiting_.begin());
            waiting_.erase(waiting_.begin());
            // Memory that is private in one run may be shared in the next, so every access is a place to switch.
            auto trace = prober_.run(
                RunPlan{.script = script_of(branch), .max_steps = longest_run, .accesses = recorder::Accesses::All});
            if (!trace || trace->outcome.verdict == Verdict::Unfinished || trace->size() > longest_run)
                return SearchResult::GaveUp;
            if (prober_.fails_the_same(*trace) && trace->outcome.preemptions <= bound_ &&
                prober_.improve_with(prefix_script(*trace, trace->size())))
                return SearchResult::Improved;
            if (!trace->outcome.blind_spots.empty())
                complete_ = false;
            // The thread may not have been able to run there after all.
            if (!branch.parent ||
                (branch.position < trace->size() && trace->event(branch.position).thread == branch.thread))
                add_branches(std::make_shared<const Trace>(std::move(*trace)), branch, cost);
        }
        return complete_ ? SearchResult::NoneExists : SearchResult::GaveUp;
    }

private:
    void add_branches(const std::shared_ptr<const Trace>& run, const Branch& from, unsigned cost) {
        const Trace& trace = *run;
        Simulation simulation(trace, from.position);
        std::map<std::pair<ThreadId, trace::SiteId>, unsigned> visits; // Since the branch.
        for (EventIndex index = from.position; index < trace.size() && trace.site(index).attempt != Attempt::Blocked;
             ++index) {
            const Branch here{run, index, trace.event(index).thread, std::nullopt, from.preemptions};
            if (index > from.position || !from.choice)
                add_choices(here, cost);
            if (index > from.position) {
                const unsigned round = ++visits[{trace.event(index - 1).thread, trace.event(index - 1).site}];
                add_switches(here, simulation, cost + later_round_cost * (std::bit_width(round) - 1));
                // The default schedule preempts a loop that never waits, and the runs without that are not made.
                if (is_preempted(trace, index - 1))
                    complete_ = false;
            }
            // Whether a switch to a sleeper preempts anyone depends on the clock, which a trace does not show.
            if (trace.site(index).kind == Kind::Sleep || trace.site(index).attempt == Attempt::TimedOut)
                complete_ = false;
            simulation.run(index);
        }
    }

    void add_choices(Branch branch, unsigned cost) {
        const Event& event = branch.parent->event(branch.position);
        const auto& choices = branch.parent->threads[event.thread].choices;
        const auto made = std::ranges::lower_bound(choices, event.step, {}, &trace::Choice::step);
        if (made == choices.end() || made->step != event.step)
            return;
        for (branch.choice = 1; *branch.choice < made->bound && add(branch, cost + choice_cost); ++*branch.choice) {
        }
    }

    void add_switches(Branch branch, const Simulation& simulation, unsigned cost) {
        const Trace& trace = *branch.parent;
        const EventIndex last = branch.position - 1;
        const ThreadId taken = branch.thread;
        const bool is_free = trace.event(last).then_waits || trace.site(last).kind == Kind::Finish;
        if (is_free) {
            cost += free_switch_cost;
        } else {
            if (branch.preemptions++ == bound_ || trace.site(branch.position).fused ||
                (taken == trace.event(last).thread && is_invisible(trace.site(branch.position))))
                return;
            cost += familiar_places_.contains(place_of(trace, last)) ? familiar_preemption_cost : other_preemption_cost;
        }
        for (branch.thread = 0; branch.thread < trace.threads.size(); ++branch.thread)
            if (branch.thread != taken && may_run(trace, simulation, branch.thread))
                add(branch, cost);
    }

    bool add(const Branch& branch, unsigned cost) {
        const bool has_room = waiting_.size() < most_waiting;
        if (has_room)
            waiting_.emplace(cost, branch);
        complete_ = complete_ && has_room;
        return has_room;
    }

    Prober& prober_;
    std::uint64_t bound_;
    std::set<std::string> familiar_places_;
    std::multimap<unsigned, Branch> waiting_;
    bool complete_ = true;
};

} // namespace

SearchResult search_with_fewer_preemptions(Prober& prober) {
    if (prober.best().outcome.preemptions == 0)
        return SearchResult::NoneExists;
    // It does not vary when stores reach memory.
    return model_of(prober.best()) == MemoryModel::Tso ? SearchResult::GaveUp : BoundedSearch(prober).run();
}

} // namespace unravel::replay
