#include "replay/search/graft.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/races/races.hpp"

#include <map>
#include <set>

namespace unravel::replay {
namespace {

/// Each takes a whole run, and the reduction of a very long one can afford only twelve.
constexpr std::size_t most_switches = 8;
constexpr std::size_t longest_tail = 32;

/// Site numbers differ between runs, and this does not.
using CodePlace = std::pair<std::string, Kind>;

CodePlace code_place(const Trace& trace, EventIndex index) {
    return {place_of(trace, index), trace.site(index).kind};
}

/// Whether a thread has the same number in both runs.
bool numbers_agree(const Trace& first, const Trace& second) {
    const auto count = static_cast<std::ptrdiff_t>(std::min(first.threads.size(), second.threads.size()));
    return std::equal(first.threads.begin(), first.threads.begin() + count, second.threads.begin(),
                      [](const auto& a, const auto& b) { return a.parent == b.parent && a.ordinal == b.ordinal; });
}

/// The last preemption at each place in the code in favour of each thread. The thread that comes next may be a mere
/// bystander, such as main when it joins, so the very last one at a place need not be one that matters. Switches from
/// and to the places of races come first, and then the latest.
std::vector<EventIndex> telling_preemptions(const Trace& failure) {
    std::set<CodePlace> racing;
    for (const Race& race : find_races(failure))
        racing.insert({code_place(failure, race.first.event), code_place(failure, race.second.event)});
    std::set<std::pair<trace::SiteId, ThreadId>> seen;
    std::vector<std::pair<std::size_t, EventIndex>> ranked;
    for (EventIndex index = failure.size(); index-- > 0;)
        if (is_preempted(failure, index) &&
            seen.emplace(failure.event(index).site, failure.event(index + 1).thread).second)
            ranked.emplace_back(
                2 * racing.count(code_place(failure, index)) + racing.count(code_place(failure, index + 1)), index);
    std::ranges::sort(ranked, std::greater());
    std::vector<EventIndex> preempted(ranked.size());
    std::ranges::transform(ranked, preempted.begin(), [](const auto& entry) { return entry.second; });
    return preempted;
}

class Stock {
public:
    explicit Stock(Trace run) : run_(std::move(run)) {
        std::vector<bool> seen(run_.sites.size());
        for (EventIndex index = 0; index < run_.size(); ++index) {
            if (!seen[run_.event(index).site])
                arrivals_.emplace(code_place(run_, index), index);
            seen[run_.event(index).site] = true;
        }
    }

    /// One preemption, at a place where the failing run has one.
    bool try_single_switches(Prober& prober) const {
        const Trace& failure = prober.best();
        std::set<std::pair<EventIndex, ThreadId>> tried;
        for (const EventIndex index : telling_preemptions(failure)) {
            const auto arrival = arrivals_.find(code_place(failure, index));
            if (arrival == arrivals_.end() || tried.size() == most_switches)
                continue;
            // The two threads may get there in the other order.
            const bool swaps_roles = run_.event(arrival->second).thread == failure.event(index + 1).thread;
            const ThreadId other = failure.event(swaps_roles ? index : index + 1).thread;
            if (!tried.emplace(arrival->second, other).second)
                continue;
            Script script = prefix_script(run_, arrival->second + 1);
            script.segments.push_back(until_it_blocks(other, run_.size()));
            if (other < script.threads.size() && prober.improve_with(std::move(script)))
                return true;
        }
        return false;
    }

    /// The failing run's last few stretches, as they are.
    void try_tails(Prober& prober) const {
        const Trace& failure = prober.best();
        const Stretches whole = landmark_script(failure);
        const std::vector<Segment>& segments = whole.script.segments;
        for (std::size_t kept = 2; kept < std::min(longest_tail, segments.size()); kept += 1 + kept / 3) {
            const std::size_t first = segments.size() - kept;
            const auto arrival = arrivals_.find(code_place(failure, whole.last_events[first]));
            if (arrival == arrivals_.end())
                continue;
            Script script = prefix_script(run_, arrival->second);
            for (std::size_t thread = script.threads.size(); thread < failure.threads.size(); ++thread)
                script.threads.push_back(failure.threads[thread]);
            for (const Segment& segment : std::span(segments).subspan(first))
                script.segments.push_back(segment);
            if (prober.improve_with(std::move(script)))
                return;
        }
    }

private:
    Trace run_;
    std::map<CodePlace, EventIndex> arrivals_; ///< The first event at each place.
};

} // namespace

void graft_onto_default(Prober& prober) {
    auto plain = prober.run(prefix_script(prober.best(), 0));
    if (plain && prober.fails_the_same(*plain)) {
        prober.keep_if_better(std::move(plain));
    } else if (plain && numbers_agree(*plain, prober.best())) {
        if (const Stock stock(std::move(*plain)); !stock.try_single_switches(prober))
            stock.try_tails(prober);
    }
}

} // namespace unravel::replay
