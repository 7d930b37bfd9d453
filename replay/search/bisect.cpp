#include "replay/search/bisect.hpp"

#include "replay/explain/weak_memory.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/search/bounded_search.hpp"
#include "replay/search/cause.hpp"
#include "replay/search/minimise.hpp"

namespace unravel::replay {
namespace {

// Budgets are in runs, not seconds, so that the result does not depend on the machine.
constexpr std::uint64_t runs_to_minimise = 3000;
constexpr std::uint64_t runs_to_search = 500;
constexpr std::uint64_t runs_to_find_cause = 3000;

/// Returns whether the count of preemptions is then proved least.
bool reduce(Prober& prober) {
    for (;;) {
        prober.allow(runs_to_minimise);
        minimise(prober);
        prober.allow(runs_to_search);
        if (const SearchResult result = search_with_fewer_preemptions(prober); result != SearchResult::Improved)
            return result == SearchResult::NoneExists;
    }
}

/// Leaves the new run in `trace` if it differs.
Result<bool> confirm(Trace& trace, Launcher& launcher, const Control& control) {
    auto again = replay(trace, launcher, {}, control);
    if (!again)
        return fail(again);
    const bool confirmed = again->outcome.verdict == trace.outcome.verdict;
    if (!confirmed)
        trace = std::move(*again);
    return confirmed;
}

} // namespace

Result<Bisection> bisect(const Trace& trace, Launcher& launcher, const Control& control,
                         const Prober::ProgressSink& on_progress) {
    if (!trace::is_failure(trace.outcome.verdict))
        return fail("the trace's verdict is '{}', so there is no failure to bisect; find one with 'unravel explore' or "
                    "'unravel record --runs'",
                    name_of(trace.outcome.verdict));
    auto again = replay(trace, launcher, {}, control);
    if (!again)
        return fail(again);
    Bisection result{.original_preemptions = trace.outcome.preemptions, .probes = 1};
    if (again->outcome.verdict != trace.outcome.verdict || trace.outcome.cycle) {
        result.trace = std::move(*again);
        return result;
    }

    Prober prober(std::move(*again), launcher, control, on_progress);
    result.proved_least = reduce(prober);
    prober.allow(runs_to_find_cause);
    CauseSearch cause = find_cause(prober);
    if (prober.error())
        return tl::unexpected(*prober.error());
    result.probes += prober.probes();
    result.trace = prober.best();
    result.trace.outcome.under_sc = trace.outcome.under_sc;
    result.trace.outcome.findings = trace.outcome.findings;
    if (const char* reason = control.stop_reason(); reason != nullptr && !cause.pair) {
        result.stopped_because = reason;
        return result;
    }
    result.every_schedule_failed = !prober.saw_a_pass();
    result.window_start = cause.last_safe ? std::optional(*cause.last_safe + 1) : std::nullopt;

    const Control last_runs{.interrupt = control.interrupt};
    auto confirmed = confirm(result.trace, launcher, last_runs);
    if (confirmed && *confirmed && cause.twin)
        confirmed = confirm(*cause.twin, launcher, last_runs);
    if (!confirmed)
        return fail(confirmed);
    if (*confirmed) {
        result.trace.outcome.cause = cause.pair;
        result.twin = std::move(cause.twin);
    }
    return result;
}

std::vector<std::string> summarise(const Bisection& bisection) {
    const trace::Outcome& outcome = bisection.trace.outcome;
    if (!trace::is_failure(outcome.verdict))
        return {"The failure did not replay, so it cannot be bisected."};
    if (outcome.cycle)
        return {"This failure is a cycle with the shortest way into it, so there is nothing to reduce."};
    std::vector<std::string> lines{fmt::format(
        "{} {}{} in {}: {}.", outcome.preemptions < bisection.original_preemptions ? "Reduced to" : "It takes",
        counted(outcome.preemptions, "preemption"),
        outcome.preemptions < bisection.original_preemptions ? fmt::format(", from {},", bisection.original_preemptions)
                                                             : ",",
        counted(bisection.probes, "run"),
        bisection.proved_least ? "proved to be the fewest" : "no fewer were found, but that is not proved")};
    if (!bisection.stopped_because.empty())
        lines.push_back(fmt::format("The search stopped early because {}.", bisection.stopped_because));
    else if (outcome.cause && model_of(bisection.trace) == MemoryModel::C11 &&
             is_missed_store(bisection.trace, *outcome.cause))
        lines.push_back(fmt::format("If event {} sees the store of event {}, the run passes.", outcome.cause->second,
                                    outcome.cause->first));
    else if (outcome.cause)
        lines.push_back(
            fmt::format("With events {} and {} swapped, the run passes.", outcome.cause->first, outcome.cause->second));
    else if (bisection.every_schedule_failed)
        lines.emplace_back("Every schedule that was tried fails, so the order of the threads may not be the cause.");
    else if (bisection.window_start)
        lines.push_back(fmt::format("No single swap makes it pass. It is decided at event {}: up to there the default "
                                    "schedule still avoids this failure.",
                                    *bisection.window_start));
    else
        lines.emplace_back("Other schedules pass, but no single swap in this one does.");
    return lines;
}

} // namespace unravel::replay
