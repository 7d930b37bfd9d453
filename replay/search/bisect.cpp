// The cause comes first: a quick reduction makes the runs short and simple, and then the diagnosis is made and handed
// over. Only after that does the search look for fewer preemptions still, which may take longer and matters less.
#include "replay/search/bisect.hpp"

#include "replay/explain/cause_text.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/schedule/race_tests.hpp"
#include "replay/search/bounded_search.hpp"
#include "replay/search/minimise.hpp"

namespace unravel::replay {
namespace {

// Budgets are in work, not seconds, so that the result does not depend on the machine. They are set so that a
// recording of a million events is done in under a minute: see docs/performance.md.
constexpr Prober::Budget to_minimise{.short_runs = 2000, .long_runs = 12};
/// Enough for the schedules that preempt at the same lines, which is where a shorter failure nearly always is.
constexpr Prober::Budget to_glance{.short_runs = 100};
constexpr Prober::Budget to_diagnose{.short_runs = 4000, .long_runs = 30};
constexpr Prober::Budget to_prove{.short_runs = 600};

struct Reduction {
    bool is_minimised = false; ///< More edits of the best run's schedule would not remove a preemption.
    bool proved_least = false;
};

/// Takes up the work where `reduction` left it.
Reduction reduce(Prober& prober, const Prober::Budget& to_search, Reduction reduction) {
    for (;; reduction.is_minimised = false) {
        if (!reduction.is_minimised) {
            prober.allow(to_minimise);
            minimise(prober);
            reduction.is_minimised = prober.can_go_on() || prober.best().outcome.preemptions <= 1;
        }
        prober.allow(to_search);
        const SearchResult result = search_with_fewer_preemptions(prober);
        reduction.proved_least = result == SearchResult::NoneExists;
        if (result != SearchResult::Improved)
            return reduction;
    }
}

/// Leaves the new run in `trace` if it differs. What is known must survive an interrupt, so nothing stops this.
Result<bool> confirm(Trace& trace, Launcher& launcher) {
    auto again = replay(trace, launcher, {}, {});
    if (!again)
        return fail(again);
    const bool confirmed = again->outcome.verdict == trace.outcome.verdict;
    if (!confirmed)
        trace = std::move(*again);
    return confirmed;
}

/// Diagnoses the prober's best run, and replays what it reports.
Result<Bisection> conclude(const Trace& original, Prober& prober, Launcher& launcher) {
    prober.allow(to_diagnose);
    Diagnosed found = diagnose(prober);
    if (prober.error())
        return tl::unexpected(*prober.error());
    Bisection result{.trace = found.trace ? std::move(*found.trace) : Trace(prober.best()),
                     .twin = std::move(found.twin),
                     .twin_kind = found.twin_kind,
                     .original_preemptions = original.outcome.preemptions,
                     .every_schedule_failed = !found.saw_a_pass && !prober.is_stopped(),
                     .point_of_no_return = found.point_of_no_return};
    result.trace.outcome.under_sc = original.outcome.under_sc;
    result.trace.outcome.findings = original.outcome.findings;
    const auto confirmed = confirm(result.trace, launcher);
    const auto twin_confirmed = confirmed && *confirmed && result.twin ? confirm(*result.twin, launcher) : confirmed;
    if (!twin_confirmed)
        return fail(twin_confirmed);
    if (!*twin_confirmed) {
        result.twin.reset();
        if (trace::Diagnosis& diagnosis = result.trace.outcome.diagnosis; !diagnosis.suspects.empty())
            diagnosis.sure = diagnosis.suspects.front().confirmed = false;
    }
    return result;
}

/// 0 for no diagnosis, and more the surer it is.
int strength_of(const Bisection& bisection) {
    const trace::Suspect* suspect = prime_suspect(bisection.trace);
    return suspect == nullptr ? 0 : bisection.trace.outcome.diagnosis.sure ? 3 : suspect->confirmed ? 2 : 1;
}

std::string twin_sentence(const Bisection& bisection, const trace::Suspect& suspect, const Trace& twin) {
    const Trace& trace = bisection.trace;
    const auto [first, second] = suspect.pair;
    const std::string ending =
        twin.outcome.verdict == Verdict::Ok
            ? "passes"
            : fmt::format("gets past this failure, and later ends as '{}'", name_of(twin.outcome.verdict));
    if (second >= trace.size())
        return fmt::format("If {} gets there before event {}, the run {}.", thread_label(trace.event(second).thread),
                           first, ending);
    if (bisection.twin_kind == TwinKind::SwappedBack)
        return fmt::format(
            "No single swap saves this run, but forcing that order makes another fail, which otherwise {}.", ending);
    if (suspect.pattern == trace::BugPattern::StaleRead && model_of(trace) == MemoryModel::C11)
        return trace.site(second).kind == Kind::Write
                   ? fmt::format("If event {} takes effect after event {}, the run {}.", second, first, ending)
                   : fmt::format("If event {} sees the store of event {}, the run {}.", second, first, ending);
    return fmt::format("With events {} and {} swapped{}, the run {}.", first, second,
                       bisection.twin_kind == TwinKind::SwappedAndMore ? " and another schedule after them" : "",
                       ending);
}

} // namespace

Result<Bisection> bisect(const Trace& trace, Launcher& launcher, const Control& control,
                         const BisectObservers& observers) {
    if (!trace::is_failure(trace.outcome.verdict))
        return fail("the trace's verdict is '{}', so there is no failure to bisect; find one with 'unravel explore' or "
                    "'unravel record --runs'",
                    name_of(trace.outcome.verdict));
    auto again = replay(trace, launcher, {}, control);
    if (!again)
        return fail(again);
    if (again->outcome.verdict != trace.outcome.verdict || trace.outcome.cycle)
        return Bisection{.trace = std::move(*again), .original_preemptions = trace.outcome.preemptions, .probes = 1};

    Prober prober(std::move(*again), launcher, control, observers.on_probe);
    Reduction reduction = reduce(prober, to_glance, {});
    auto result = conclude(trace, prober, launcher);
    if (result && !reduction.proved_least && !prober.is_stopped() && trace::is_failure(result->trace.outcome.verdict)) {
        result->probes = 1 + prober.probes();
        if (observers.on_diagnosis)
            observers.on_diagnosis(*result);
        prober.narrow(BisectProgress::Phase::Proving, 0, SIZE_MAX);
        reduction = reduce(prober, to_prove, reduction);
        if (prober.best().outcome.preemptions < result->trace.outcome.preemptions && !prober.is_stopped()) {
            auto shorter = conclude(trace, prober, launcher);
            if (!shorter || (trace::is_failure(shorter->trace.outcome.verdict) &&
                             (strength_of(*shorter) >= strength_of(*result) || !prober.is_stopped())))
                result = std::move(shorter);
        }
    }
    if (prober.error())
        return tl::unexpected(*prober.error());
    if (result) {
        result->probes = 1 + prober.probes();
        result->proved_least =
            reduction.proved_least && result->trace.outcome.preemptions == prober.best().outcome.preemptions;
        result->stopped_because = control.stop_reason() != nullptr ? control.stop_reason() : "";
        if (const auto settled = settle_races(result->trace, launcher, control); !settled)
            return fail(settled);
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
    const trace::Suspect* suspect = prime_suspect(bisection.trace);
    if (suspect != nullptr && bisection.twin)
        lines.push_back(twin_sentence(bisection, *suspect, *bisection.twin));
    else if (outcome.verdict == Verdict::Race)
        lines.emplace_back("The two accesses race in either order, so there is no passing twin.");
    else if (bisection.every_schedule_failed)
        lines.emplace_back("Every schedule that was tried fails, so the order of the threads may not be the cause.");
    else if (suspect == nullptr && bisection.point_of_no_return)
        lines.push_back(fmt::format("No single swap makes it pass. It is decided at event {}: up to there the default "
                                    "schedule still avoids this failure.",
                                    *bisection.point_of_no_return + 1));
    else if (bisection.stopped_because.empty())
        lines.emplace_back("Other schedules pass, but no single swap in this one does.");
    return lines;
}

} // namespace unravel::replay
