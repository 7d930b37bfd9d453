#include "replay/schedule/race_tests.hpp"

#include "recorder/launcher/executable.hpp"
#include "replay/inspect/describe.hpp"

#include <numeric>
#include <set>

namespace unravel::replay {
namespace {

/// The tests of one trace stop at either of these, which take a few seconds each.
constexpr std::uint64_t most_tests = 300;
constexpr std::uint64_t most_steps = 30'000'000;

std::uint64_t steps_of(const Trace& trace) {
    return std::accumulate(trace.threads.begin(), trace.threads.end(), std::uint64_t{0},
                           [](std::uint64_t sum, const trace::Thread& thread) { return sum + thread.steps; });
}

Script contest_script(const Trace& trace, const Cause& pair) {
    // For the others to go on by themselves, if the recorded order does not get them there.
    constexpr std::uint64_t spare_steps = 5000;
    const ThreadId held = trace.event(pair.first).thread;
    const bool has_source = trace.site(pair.first).fused && pair.first > 0 &&
                            trace.event(pair.first - 1).thread == held &&
                            trace.event(pair.first - 1).step + 1 == trace.event(pair.first).step;
    const EventIndex start = pair.first - (has_source ? 1 : 0);
    const bool begins_a_copy = pair.second + 1 < trace.size() && trace.site(pair.second + 1).fused;
    std::vector<EventIndex> others;
    for (EventIndex index = start; index <= pair.second + (begins_a_copy ? 1 : 0); ++index)
        if (trace.event(index).thread != held)
            others.push_back(index);
    Script script = reordered_script(trace, start, others);
    script.segments.insert(
        script.segments.begin() + static_cast<std::ptrdiff_t>(script.given_segments),
        {.thread = held, .until = Segment::Until::Contested, .step_limit = spare_steps + 2 * others.size()});
    return script;
}

} // namespace

bool can_test_races(const Trace& trace, const Launcher& launcher) {
    return trace.program.outside.can_stand_in() && trace.outcome.not_replayed.empty() &&
           recorder::protocol_version_of(launcher.program()).value_or(0) > protocol::oldest_version;
}

Result<std::optional<Trace>> test_race(const Trace& trace, const Cause& pair, Launcher& launcher,
                                       const Control& control) {
    auto run = launcher.run({.mode = Mode::Exact,
                             .script = contest_script(trace, pair),
                             .stop_after_script = true,
                             .accesses = recorder::Accesses::AllShared,
                             .origin = &trace.program},
                            control);
    if (!run)
        return fail(run);
    if (!run->was_contested && !trace::is_failure(run->outcome.verdict))
        return std::nullopt;
    return launcher.to_trace(*run).map([](Trace made) { return std::optional(std::move(made)); });
}

Result<std::optional<Trace>> test_races(Trace& trace, Launcher& launcher, const Control& control) {
    if (!trace.outcome.hidden_synchronisation || !can_test_races(trace, launcher))
        return std::nullopt;
    std::vector<Race> possible = find_all_races(trace);
    std::erase_if(possible, [](const Race& race) { return race.is_certain; });
    std::uint64_t tests_left = std::clamp<std::uint64_t>(most_steps / (steps_of(trace) + 1), 1, most_tests);
    std::set<std::pair<std::string, std::string>> shown;
    std::set<std::pair<EventIndex, EventIndex>> tested;
    bool is_complete = true;
    // Every pair of lines has one test before any has a second.
    for (const std::size_t instance : {1, 0, 2}) {
        for (const Race& race : possible) {
            const Cause pair = race.instances[instance];
            if (shown.contains(race_key(trace, pair.first, pair.second)) ||
                !tested.emplace(pair.first, pair.second).second)
                continue;
            if (tests_left == 0 || control.stop_reason() != nullptr) {
                is_complete = is_complete && instance != 1;
                continue;
            }
            --tests_left;
            auto run = test_race(trace, pair, launcher, control);
            if (!run || (*run && (*run)->outcome.verdict == Verdict::Race))
                return run;
            for (const Race& seen : *run ? find_all_races(**run) : std::vector<Race>())
                if (seen.is_certain)
                    shown.insert(race_key(**run, seen.first.event, seen.second.event));
        }
    }
    for (const Race& race : possible)
        if (shown.contains(race_key(trace, race.first.event, race.second.event)))
            trace.outcome.confirmed_races.push_back(race.instances[1]);
    trace.outcome.races_tested = is_complete || !(trace.program.parallel || trace.program.serial);
    return std::nullopt;
}

std::string doubt_about(const Trace& trace, const Race& race) {
    return fmt::format("{} may race with {}, unless code that unravel cannot see into orders them",
                       place_of(trace, race.first.event), place_of(trace, race.second.event));
}

} // namespace unravel::replay
