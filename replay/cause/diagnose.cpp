#include "replay/cause/diagnose.hpp"

#include "replay/cause/write_up.hpp"

namespace unravel::replay {
namespace {

/// A race fails in either order, so there is nothing to swap. The two accesses are the cause by definition.
Trace with_race_as_cause(Trace trace, const Cause& race) {
    trace.outcome.cause = race;
    trace.outcome.diagnosis = {.suspects = {{.pair = race,
                                             .first_frame = trace.user_frame_id(trace.site(race.first).frame),
                                             .second_frame = trace.user_frame_id(trace.site(race.second).frame),
                                             .evidence = {.failing = 1, .failing_with = 1}}},
                               .sure = true};
    return trace;
}

} // namespace

Diagnosed diagnose(Prober& prober) {
    if (const auto& race = prober.best().outcome.race)
        return {.trace = with_race_as_cause(prober.best(), *race), .saw_a_pass = true};
    Referee referee(prober.best());
    PassingRuns passing = find_passing_runs(prober, referee);
    Diagnosed result{.saw_a_pass = !passing.runs.empty(), .point_of_no_return = passing.point_of_no_return};
    if (passing.runs.empty())
        return result;
    Investigation investigation(prober, referee, std::move(passing));
    investigation.run();
    if (const Ranking ranking = investigation.ranking(); !ranking.leads.empty()) {
        const Prober::Overtime overtime(prober);
        const Lead& likeliest = *ranking.leads.front();
        result.trace = write_up(investigation, ranking, prober, referee);
        if (result.trace && likeliest.twin)
            result.twin = prober.run(*likeliest.twin);
        result.twin_kind = likeliest.twin_kind;
        // A program that depends on something outside may not do the same again.
        if (result.trace && likeliest.twin &&
            (!result.twin || referee.judge(*result.twin).result != Ruling::Result::Passes)) {
            result.twin.reset();
            result.trace->outcome.diagnosis.sure = result.trace->outcome.diagnosis.suspects.front().confirmed = false;
        }
    }
    prober.keep_accesses_to({});
    return result;
}

} // namespace unravel::replay
