#include "replay/verify/verify.hpp"

#include "commands.hpp"
#include "console.hpp"
#include "proto/writer.hpp"
#include "race_list.hpp"
#include "replay/fences/under_sc.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "running.hpp"
#include "summary.hpp"

#include <fmt/ranges.h>

namespace unravel::cli {
namespace {

constexpr std::size_t most_outcomes_shown = 10;
constexpr std::size_t widest_outcome = 100;

Json coverage_json(const replay::Verification& result) {
    Json json = findings_json(result.findings);
    json["gaps"] = result.gaps;
    json["blind_spots"] = result.blind_spots;
    if (result.outcomes) {
        json["outcomes"] = result.outcomes->texts;
        json["all_outcomes"] = result.outcomes->are_all;
    }
    return json;
}

void print_outcomes(const replay::Outcomes& outcomes) {
    if (outcomes.texts.empty() && outcomes.are_all)
        print_line("\nNo run of the program ends.");
    if (outcomes.texts.empty() || outcomes.texts == std::set<std::string>{""})
        return;
    print_line(fmt::format("\nThe runs that end print {}{}:", outcomes.are_all ? "" : "more than ",
                           replay::counted(outcomes.texts.size(), "different output")));
    std::size_t shown = 0;
    for (const std::string& text : outcomes.texts) {
        if (++shown > most_outcomes_shown) {
            print_line("  ... and more, which --json lists");
            break;
        }
        print_line(fmt::format("  | {}{}", fmt::join(replay::source_lines(text.substr(0, widest_outcome)), " / "),
                               text.size() > widest_outcome ? "..." : ""));
    }
}

int report_no_failure(const replay::Verification& result, trace::MemoryModel model, bool json) {
    const std::string message = replay::summarise(result, model);
    const RaceList races(result.races);
    if (json) {
        Json fields{{"verdict", replay::name_of(result.verdict)},
                    {"message", message},
                    {"memory_model", replay::name_of(model)}};
        fields.update(coverage_json(result));
        if (model == trace::MemoryModel::C11)
            races.add_to(fields);
        print_json(fields);
        return exit_status_for(result.verdict);
    }
    print_verdict(result.verdict, message);
    print_findings(result.findings);
    if (result.outcomes)
        print_outcomes(*result.outcomes);
    for (const std::string& spot : result.blind_spots)
        print_line(fmt::format("\nNote: unravel could not see into {}.", spot));
    races.print();

    return exit_status_for(result.verdict);
}

} // namespace

Result<int> run_verify(const Words& words) {
    Parser parser("verify", "Searches every schedule, for a failure of safety, a deadlock, a livelock or starvation.",
                  "unravel verify -o lock.unravel -- ./lock");
    RunOptions run;
    ProgramOptions program;
    replay::VerifyOptions options;
    std::optional<std::string> output;
    std::optional<std::uint64_t> max_states;
    parser.path("-o,--output", output, "The trace to write if there is a failure (default: PROGRAM.unravel)");
    parser.flag("--safety-only", options.safety_only, "Skip livelock, starvation and the bypass bound");
    parser.number("--max-states", max_states, "Stop at this many states (default: 10000000)", 1);
    parser.size("--max-memory", options.max_memory, "Stop when the search takes this much, such as 500M (default: 2G)");
    run.add_to(parser);
    program.add_to(parser, ProgramOptions::Use::Verifies);
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);
    auto launcher = program.open();
    const auto path = launcher ? output_path(output, stem_of(program.command.front())) : fail(launcher);
    if (!path)
        return fail(path);

    ProgressLine progress;
    options.max_states = max_states.value_or(options.max_states);
    options.on_progress = [&](std::uint64_t states) { progress.show(replay::counted(states, "state")); };
    const replay::Control control = run.start();
    auto result = replay::verify(*launcher, options, control);
    progress.clear();
    if (!result)
        return fail(result);
    if (!result->failure)
        return report_no_failure(*result, launcher->rules().memory_model, run.json);

    trace::Trace& trace = *result->failure;
    const auto saved = replay::check_under_sc(trace, *launcher, control, options.max_states).and_then([&] {
        return trace::save(trace, *path);
    });
    if (!saved)
        return fail(saved);
    if (!run.json)
        forward_program_output(trace);
    return print_summary(
        trace, {run.json,
                coverage_json(*result),
                {fmt::format("Found among {}, and replayed.", replay::counted(result->findings.states, "state"))},
                *path,
                SubjectOptions().replay_command(*path)});
}

} // namespace unravel::cli
