#include "replay/search/cause.hpp"

#include "replay/explain/diff.hpp"
#include "replay/explain/weak_memory.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/schedule/move.hpp"

#include <set>
#include <unordered_map>

namespace unravel::replay {
namespace {

constexpr std::size_t most_candidates = 100;
constexpr std::size_t reach = 5000;
constexpr std::uint64_t random_tries = 200;

bool passes(const std::optional<Trace>& run) {
    return run && run->outcome.verdict == Verdict::Ok;
}

/// The length of a prefix that fails under the default schedule while one event less does not. The whole run is such
/// a prefix, so if the empty one is not, there is a boundary between them.
EventIndex point_of_no_return(Prober& prober) {
    const Trace& failure = prober.best();
    const auto fails_after = [&](EventIndex count) {
        const auto run = prober.run(prefix_script(failure, count));
        return run && prober.fails_the_same(*run);
    };
    if (fails_after(0))
        return 0;
    EventIndex safe = 0;
    EventIndex doomed = failure.size();
    const auto split_at = [&](EventIndex middle) {
        prober.narrow(BisectProgress::Phase::Narrowing, safe, doomed);
        (fails_after(middle) ? doomed : safe) = middle;
    };
    // The probes of a long run are dear, and the boundary is usually just after its last preemption.
    if (failure.size() > Prober::long_run) {
        EventIndex last = failure.size() - 1;
        while (last > 0 && !is_preempted(failure, last))
            --last;
        for (EventIndex offset = 1; last + offset < doomed && prober.can_go_on(); offset *= 2)
            split_at(last + offset);
    }
    while (doomed - safe > 1 && prober.can_go_on())
        split_at(safe + (doomed - safe) / 2);
    return doomed;
}

/// Each event near `centre`, with the latest conflicting event of each other thread. Nearest first.
std::vector<Cause> conflicts_near(const Trace& trace, EventIndex centre) {
    // For each word, the latest event of each thread and kind.
    std::unordered_map<std::uint64_t, std::vector<EventIndex>> latest;
    std::set<std::pair<EventIndex, EventIndex>> found;
    for (EventIndex index = 0; index < trace.size(); ++index) {
        const Kind kind = trace.site(index).kind;
        if (!touches_memory(kind) && !trace::is_on_descriptor(kind))
            continue;
        // The waits of a deadlock come last, however early their threads got there.
        const bool is_near =
            std::max(index, centre) - std::min(index, centre) <= reach || index + reach >= trace.size();
        for_each_word(trace, index, [&](std::uint64_t word) {
            std::vector<EventIndex>& others = latest[word];
            for (const EventIndex other : others)
                if (is_near && trace.site(other).attempt != Attempt::Blocked && conflict(trace, other, index))
                    found.emplace(other, index);
            std::erase_if(others, [&](EventIndex other) {
                return trace.event(other).thread == trace.event(index).thread && trace.site(other).kind == kind &&
                       trace.event(other).address == trace.event(index).address;
            });
            others.push_back(index);
        });
    }
    std::vector<Cause> pairs;
    pairs.reserve(found.size());
    for (const auto& [first, second] : found)
        pairs.push_back({first, second});
    std::ranges::sort(pairs, {}, [&](const Cause& pair) {
        const EventIndex after = pair.second + 1;
        // A read that went past a buffered store says more about a weak-memory failure than any other pair.
        const Event& second = trace.event(pair.second);
        const bool is_miss = trace.site(pair.second).kind == Kind::Flush &&
                             find_step(trace, pair.first, second.thread, second.step).has_value() &&
                             trace.site(pair.first).kind == Kind::Read;
        return std::tuple(!is_miss, std::max(after, centre) - std::min(after, centre), pair.second - pair.first,
                          pair.first);
    });
    return pairs;
}

/// The second may have changed the first's thread's path, but only by coming before it.
bool is_swapped(const Trace& failure, const Cause& pair, const Trace& twin) {
    const auto first = counterpart(failure, pair.first, twin);
    const auto second = counterpart(failure, pair.second, twin);
    return first && second && *second < *first;
}

std::optional<CauseSearch> try_pairs(Prober& prober, const Trace& failure, std::span<const Cause> pairs,
                                     EventIndex doomed) {
    std::vector<std::pair<Cause, NewOrder>> swaps;
    std::size_t considered = 0;
    for (const Cause& pair : pairs) {
        if (swaps.size() == most_candidates || ++considered > 4 * most_candidates || prober.is_stopped())
            break;
        auto order = plan_swap(failure, pair);
        if (!order)
            continue;
        prober.narrow(BisectProgress::Phase::Swapping, pair.first, pair.second + 1);
        auto twin = prober.run(reordered_script(failure, order->start, complete(failure, *order)));
        if (passes(twin) && is_swapped(failure, pair, *twin))
            return CauseSearch{pair, std::move(twin)};
        swaps.emplace_back(pair, std::move(*order));
    }
    // The rest of the old schedule can make the same mistake again, so now the default takes over after the swap.
    // That is a fair test only where the default would not have saved the run without it.
    for (const auto& [pair, order] : swaps) {
        if (pair.second + 1 < doomed)
            continue;
        auto twin = prober.run(reordered_script(failure, order.start, order.front));
        if (passes(twin) && is_swapped(failure, pair, *twin))
            return CauseSearch{pair, std::move(twin)};
    }
    return std::nullopt;
}

std::optional<CauseSearch> try_swaps(Prober& prober, const Trace& failure, EventIndex doomed) {
    constexpr std::size_t nearest_pairs = 16;
    const std::vector<Cause> pairs = conflicts_near(failure, doomed);
    // In a long run many a swap passes by chance: a loop spins once more, and every later switch moves.
    std::vector<Cause> suspects;
    for (const Cause& pair : std::span(pairs).first(std::min(nearest_pairs, pairs.size())))
        if (failure.size() > reach && is_preempted(failure, pair.first))
            suspects.push_back(pair);
    auto found = try_pairs(prober, failure, suspects, doomed);
    return found ? found : try_pairs(prober, failure, pairs, doomed);
}

/// A thread can fail because another has not yet done something, and then that is not in the trace. This holds the
/// doomed thread just short of its failure while the others go on.
std::optional<Trace> with_latecomers(Prober& prober, std::uint64_t patience) {
    const Trace& failure = prober.best();
    if (failure.size() == 0 || !trace::ends_run(failure.site(failure.size() - 1).kind))
        return std::nullopt;
    const Event& last = failure.event(failure.size() - 1);
    Script script = prefix_script(failure, failure.size() - 1);
    for (ThreadId thread = 0; thread < failure.threads.size(); ++thread)
        if (thread != last.thread)
            script.segments.push_back(until_it_blocks(thread, patience));
    script.segments.push_back({.thread = last.thread, .count = last.step});
    auto run = prober.run(std::move(script));
    if (run && prober.fails_the_same(*run) && run->outcome.preemptions <= failure.outcome.preemptions)
        return run;
    return std::nullopt;
}

/// The store that a read missed may never have been flushed. This flushes all just before the last event.
std::optional<Trace> with_late_flushes(Prober& prober) {
    const Trace& failure = prober.best();
    if (model_of(failure) != MemoryModel::Tso || failure.size() == 0 || failure.outcome.verdict == Verdict::Deadlock)
        return std::nullopt;
    const Event& last = failure.event(failure.size() - 1);
    Script script = prefix_script(failure, failure.size() - 1);
    std::set<EventIndex> buffered;
    for (ThreadId thread = 0; thread < failure.threads.size(); ++thread)
        for (const EventIndex store : buffered_stores(failure, thread, failure.size()))
            buffered.insert(store);
    for (const EventIndex store : buffered)
        script.segments.push_back({.thread = failure.event(store).thread,
                                   .until = Segment::Until::FlushedStep,
                                   .count = failure.event(store).step});
    script.segments.push_back({.thread = last.thread, .count = last.step});
    auto run = prober.run(std::move(script));
    return run && prober.fails_the_same(*run) ? run : std::nullopt;
}

/// Under C11 it may be no order that decides, but which store a load sees.
std::optional<CauseSearch> try_fresh_loads(Prober& prober) {
    const Trace& failure = prober.best();
    if (model_of(failure) != MemoryModel::C11)
        return std::nullopt;
    for (const Cause& miss : missed_stores(failure, most_candidates)) {
        Script script = prefix_script_with_own_choices(failure, miss.second);
        script.segments.push_back(
            {.thread = failure.event(miss.second).thread, .count = failure.event(miss.second).step});
        if (auto twin = prober.run(std::move(script)); passes(twin))
            return CauseSearch{miss, std::move(twin)};
    }
    return std::nullopt;
}

} // namespace

CauseSearch find_cause(Prober& prober) {
    if (auto found = try_fresh_loads(prober))
        return std::move(*found);
    if (auto flushed = with_late_flushes(prober))
        prober.replace_best(std::move(*flushed));
    const EventIndex doomed = point_of_no_return(prober);
    if (auto found = try_swaps(prober, prober.best(), doomed))
        return std::move(*found);
    for (std::uint64_t patience = 1; patience <= 4096; patience *= 4) {
        auto longer = with_latecomers(prober, patience);
        if (!longer)
            continue;
        if (auto found = try_swaps(prober, *longer, std::min(doomed, longer->size()))) {
            prober.replace_best(std::move(*longer));
            return std::move(*found);
        }
    }
    for (std::uint64_t seed = 0; seed < random_tries && !prober.saw_a_pass() && prober.can_go_on(); ++seed)
        prober.run(RunPlan{.mode = Mode::Random, .seed = seed});
    return {.last_safe = doomed > 1 && prober.saw_a_pass() ? std::optional(doomed - 2) : std::nullopt};
}

} // namespace unravel::replay
