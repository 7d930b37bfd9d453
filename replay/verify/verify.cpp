#include "replay/verify/verify.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/races/judge.hpp"
#include "replay/search/explore.hpp"
#include "replay/search/max_stall.hpp"
#include "replay/verify/coverage.hpp"

#include <fmt/ranges.h>

namespace unravel::replay {
namespace {

using protocol::Halt;
using trace::Finding;

Result<std::optional<Trace>> confirm(const Searched& searched, Launcher& launcher, const Control& control) {
    if (!searched.witness)
        return std::nullopt;
    const Verdict verdict = searched.cycle_verdict;
    if (verdict == Verdict::Livelock || verdict == Verdict::Starvation)
        return run_cycle(*searched.witness, verdict, launcher, control);
    auto failure = run_to_failure(*searched.witness, launcher, control);
    if (failure && !*failure && verdict == Verdict::Deadlock)
        return run_cycle(*searched.witness, verdict, launcher, control);
    return failure;
}

void settle_findings(Verification& result) {
    trace::Findings& findings = result.findings;
    // With a race, the program may do what no schedule of the model does.
    const bool has_race = result.failure && result.failure->outcome.verdict == Verdict::Race;
    findings.complete = findings.complete && result.gaps.empty() && !has_race;
    for (Finding* finding :
         {&findings.mutual_exclusion, &findings.deadlock, &findings.livelock, &findings.starvation, &findings.bypass})
        if (!findings.complete && *finding != Finding::Broken)
            *finding = Finding::Unknown;
    result.verdict = result.failure      ? result.failure->outcome.verdict
                     : findings.complete ? Verdict::Ok
                                         : Verdict::Unfinished;
    for (const auto& [verdict, finding] :
         {std::pair(Verdict::MutualExclusion, &findings.mutual_exclusion),
          std::pair(Verdict::Deadlock, &findings.deadlock), std::pair(Verdict::Livelock, &findings.livelock),
          std::pair(Verdict::Starvation, &findings.starvation)})
        *finding = result.verdict == verdict ? Finding::Broken : *finding;
    if (result.failure)
        result.failure->outcome.findings = findings;
}

Result<bool> exceeds_stall_limit(const Trace& failure, const Launcher& launcher, const Control& control) {
    const bool lets_time_pass = std::ranges::any_of(
        failure.sites, [](const Site& site) { return site.kind == Kind::Sleep || site.attempt == Attempt::TimedOut; });
    if (launcher.rules().max_stall_ns == 0 || !lets_time_pass)
        return false;
    return launcher
        .run({.mode = Mode::Exact, .script = prefix_script(failure, failure.size()), .stop_after_script = true},
             control)
        .map([](const recorder::RawRun& run) { return run.exceeded_stall_limit; });
}

/// Keeping track of time multiplies the states. So the first search lets any timeout fire at any point, which covers
/// all that the limit on stalls allows. Only a failure that breaks the limit calls for a search that keeps to it.
Result<Verification> search_and_judge(Launcher& launcher, const VerifyOptions& options, bool limits_stalls,
                                      const Control& control) {
    trace::Rules rules = launcher.rules();
    rules.reuses_heap = rules.checks_frames = true;
    // What a race leads to says more than the race does, so a run goes on past it.
    rules.fail_on_race = false;
    Launcher reusing = under_rules(launcher, std::move(rules));
    Searched searched;
    auto run = search_states(reusing, options, limits_stalls, control, searched);
    // The search is over, so its time limit must not throw away what it found.
    const Control last_runs{.interrupt = control.interrupt};
    auto failure =
        run ? confirm(searched, reusing,
                      searched.cycle_verdict != Verdict::Unfinished || searched.halt == Halt::Failure ? last_runs
                                                                                                      : control)
            : fail(run);
    if (failure && !*failure && launcher.rules().fail_on_race)
        failure = run_to_race(searched.races, reusing, last_runs);
    if (!failure)
        return fail(failure);
    if (*failure && !limits_stalls) {
        if (const auto exceeds = exceeds_stall_limit(**failure, reusing, last_runs); !exceeds || *exceeds)
            return exceeds ? search_and_judge(launcher, options, true, control) : fail(exceeds);
    }

    recorder::BlindSpots spots = reusing.blind_spots_of(*run);
    Verification result{.findings = searched.findings,
                        .gaps = gaps_in_coverage(searched, spots, launcher.rules()),
                        .met_stall_limit = limits_stalls,
                        .outcomes = std::move(searched.outcomes),
                        .failure = std::move(*failure),
                        .blind_spots = std::move(spots.places)};
    add_unseen_code(searched, reusing, *run, result);
    result.assumptions = assumptions_of(searched, launcher.rules());
    if (limits_stalls)
        result.assumptions.push_back(stall_assumption(launcher.rules()));
    const bool hit_limit = searched.halt == Halt::States || searched.halt == Halt::Memory;
    if (hit_limit || (!result.failure && (searched.halt != Halt::Done || searched.witness)))
        result.gaps.insert(result.gaps.begin(), why_halted(searched, options, control));
    if (std::string growth = hit_limit ? what_grows(searched, reusing, last_runs) : ""; !growth.empty())
        result.gaps.push_back(std::move(growth));

    // With orders left out or with time in the states, some threads may hardly have been run by the time of a limit.
    if (!result.failure && (!hit_limit || searched.left_out_orders || limits_stalls) && searched.halt != Halt::Done &&
        options.fallback_runs != 0 && control.stop_reason() == nullptr) {
        auto sample = explore(launcher, {.runs = options.fallback_runs, .seed = 1}, control);
        if (!sample)
            return fail(sample);
        if (trace::is_failure(sample->verdict))
            result.failure = std::move(sample->failure);
        else
            result.gaps.front() +=
                fmt::format(" (nothing failed in {} instead)", counted(sample->runs, "random schedule"));
    }
    if (!result.failure && options.lists_races) {
        auto races = list_races(searched.races, reusing, last_runs);
        if (!races)
            return fail(races);
        result.races = std::move(*races);
        result.suppressions = suppressions_of(run->program);
        // The search keeps only a few sightings for each pair of instructions, whatever their callers.
        if (launcher.rules().fail_on_race && !result.races.empty())
            result.assumptions.emplace_back(
                "the suppressed races do no harm, and their lines race under no other caller");
    }
    settle_findings(result);
    return result;
}

} // namespace

Result<Verification> verify(Launcher& launcher, const VerifyOptions& options, const Control& control) {
    return search_and_judge(launcher, options, false, control);
}

std::string progress_text(const VerifyProgress& progress, std::chrono::duration<double> elapsed) {
    std::string text = counted(progress.states, "state");
    if (elapsed.count() > 0)
        text += fmt::format(", {:.0f} a second", static_cast<double>(progress.states) / elapsed.count());
    return progress.memory != 0 ? fmt::format("{}, {} MiB", text, progress.memory >> 20) : text;
}

std::string assumptions_line(const Verification& verification) {
    return fmt::format("It assumes that {}.", fmt::join(verification.assumptions, "; "));
}

std::string summarise(const Verification& verification, MemoryModel model) {
    const std::string states = counted(verification.findings.states, "state");
    const std::string coverage =
        verification.findings.complete
            ? fmt::format("Nothing fails under {}. Every schedule was covered, in {}.", name_of(model), states)
            : fmt::format("Nothing failed in {}, but not every schedule was covered, because {}.", states,
                          fmt::join(verification.gaps, "; and "));
    return coverage + warning_about(verification.races, model);
}

} // namespace unravel::replay
