#include "replay/search/recording.hpp"

#include "proto/reader.hpp"
#include "proto/writer.hpp"
#include "replay/schedule/race_tests.hpp"
#include "replay/schedule/repetition.hpp"

namespace unravel::replay {
namespace {

using recorder::Threading;

// A check holds the whole trace in memory, and takes longer than the recording did.
constexpr std::uint64_t most_events_to_replay = 5'000'000;
constexpr std::uint64_t most_events_to_test = 1'000'000;

bool may_be_inexact(const Trace& trace) {
    return trace.outcome.verdict == Verdict::Ok &&
           (trace.program.parallel ? trace.outcome.hidden_synchronisation : trace.outcome.waited_unseen);
}

/// Whether a second real run would do nothing to the world that the user has not asked for.
bool keeps_to_itself(const Trace& trace) {
    const auto reaches_out = [&](const Event& event) {
        const auto handling = static_cast<trace::Handling>(event.value);
        return trace.sites[event.site].kind == Kind::Descriptor &&
               (handling == trace::Handling::StartProcess || handling == trace::Handling::ChangePath);
    };
    return std::ranges::none_of(trace.events.items, reaches_out) &&
           std::ranges::count(*trace.program.outside.facts, trace::Topic::Received, &trace::Fact::topic) == 0;
}

/// Under --fail-on-race a run has only passed once its possible races have been tested.
Result<> judge_possible_races(Trace& trace, Launcher& launcher, const Control& control) {
    if (trace.outcome.verdict != Verdict::Ok || !trace.outcome.hidden_synchronisation)
        return {};
    if (trace.program.parallel && trace.program.outside.can_stand_in() && !find_races(trace, 1).empty())
        if (const auto checked = check_by_replay(trace, launcher, control); !checked)
            return fail(checked);
    auto shown = test_races(trace, launcher, control);
    if (!shown)
        return fail(shown);
    if (*shown) {
        trace = std::move(**shown);
    } else if (const std::vector<Race> races = find_races(trace, 1); !races.empty()) {
        trace.outcome.verdict = Verdict::Unfinished;
        trace.outcome.message = doubt_about(trace, races.front());
    }
    return {};
}

void remark_on_threading(CheckedRecording& made, Threading asked) {
    if (made.summary.program.serial)
        made.remarks.emplace_back(
            asked == Threading::Serial
                ? "It was recorded one thread at a time, with random switches."
                : "It was recorded one thread at a time, with random switches, since the threads may "
                  "synchronise in code that unravel cannot see into.");
}

} // namespace

Result<CheckedRecording> record_and_check(Launcher& launcher, recorder::RecordOptions options,
                                          const std::filesystem::path& path, const Control& control) {
    options.review = [&](Trace& trace) { return judge_possible_races(trace, launcher, control); };
    auto recording = recorder::record(launcher, options, path, control);
    if (!recording)
        return fail(recording);
    CheckedRecording made{std::move(*recording)};
    remark_on_threading(made, options.threading);
    const trace::Outcome& outcome = made.summary.outcome;
    std::error_code ignored;
    const bool can_check = made.summary.program.outside.can_stand_in() && outcome.events <= most_events_to_replay &&
                           std::filesystem::is_regular_file(path, ignored);
    const bool replays = can_check && (trace::is_failure(outcome.verdict) || may_be_inexact(made.summary));
    const bool tests =
        can_check && outcome.hidden_synchronisation && !outcome.races_tested && outcome.events <= most_events_to_test;
    if (replays || tests) {
        auto trace = trace::load(path);
        const auto same = !trace ? fail(trace) : replays ? check_by_replay(*trace, launcher, control) : false;
        if (!same)
            return fail(same);
        if (*same || !trace->outcome.not_replayed.empty())
            made.has_replayed = *same;
        if (made.has_replayed == false && outcome.verdict == Verdict::Ok && trace->program.parallel &&
            options.threading == Threading::AsNeeded && (options.runs > 1 || keeps_to_itself(*trace))) {
            const std::uint64_t runs = made.runs;
            return record_and_check(launcher,
                                    {.max_size = options.max_size,
                                     .all_accesses = options.all_accesses,
                                     .threading = Threading::Serial},
                                    path, control)
                .map([&](CheckedRecording second) {
                    second.runs += runs;
                    second.remarks.insert(second.remarks.begin(),
                                          "A parallel run passed, but was not exact: its replay diverged. So this is a "
                                          "further run, whose output was not shown.");
                    return second;
                });
        }
        const auto settled = tests ? settle_races(*trace, launcher, control) : Result<>();
        if (const auto saved = !settled || trace->outcome == outcome ? settled : trace::save(*trace, path); !saved)
            return fail(saved);
        made.summary.outcome = trace->outcome;
    }
    if (may_be_inexact(made.summary) && !made.has_replayed)
        made.remarks.emplace_back("The threads may have met in code that unravel cannot see into, and no replay has "
                                  "checked that the trace is exact. 'unravel replay' tells.");
    return made;
}

} // namespace unravel::replay
