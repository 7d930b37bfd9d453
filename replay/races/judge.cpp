#include "replay/races/judge.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/races/races.hpp"

#include <unistd.h>

namespace unravel::replay {
namespace {

/// Leaves what a run that was stopped after `count` events would have recorded.
void cut(Trace& trace, EventIndex count) {
    trace.events.items.resize(count);
    trace.recount();
    std::map<std::uint64_t, std::size_t> printed;
    std::size_t threads = 1;

    for (const Event& event : trace.events.items) {
        const Site& site = trace.sites[event.site];
        threads += site.kind == Kind::Spawn ? 1 : 0;
        if (site.kind == Kind::Output)
            printed[protocol::key_number(event.address)] += event.value;
    }
    trace.threads.resize(threads);
    for (trace::Object& object : trace.objects)
        object.thread = object.thread < threads ? object.thread : 0;
    trace.standard_output = trace.standard_output.substr(0, printed[STDOUT_FILENO]);
    trace.standard_error = trace.standard_error.substr(0, printed[STDERR_FILENO]);
}

void fail_at_first_race(Trace& trace) {
    const std::optional<Cause> pair = first_certain_race(trace);
    if (!pair)
        return;
    const bool begins_a_copy = pair->second + 1 < trace.size() && trace.site(pair->second + 1).fused;
    cut(trace, pair->second + (begins_a_copy ? 2 : 1));
    trace::Outcome& outcome = trace.outcome;
    outcome.verdict = Verdict::Race;
    outcome.code = 0;
    outcome.message.clear();
    outcome.race = pair;
}

recorder::Launcher::Judge judge_for(const trace::Rules& rules) {
    return rules.fail_on_race ? fail_at_first_race : recorder::Launcher::Judge();
}

} // namespace

recorder::Launcher make_launcher(trace::Program program) {
    recorder::Launcher::Judge judge = judge_for(program.rules);
    return recorder::Launcher(std::move(program), std::move(judge));
}

recorder::Launcher under_rules(const recorder::Launcher& launcher, trace::Rules rules) {
    recorder::Launcher changed = launcher.with_rules(std::move(rules));
    changed.set_judge(judge_for(changed.rules()));
    return changed;
}

recorder::Launcher failing_on_races(const recorder::Launcher& launcher, bool fails) {
    trace::Rules rules = launcher.rules();
    rules.fail_on_race = fails;
    return under_rules(launcher, std::move(rules));
}

} // namespace unravel::replay
