#include "commands.hpp"
#include "console.hpp"
#include "proto/writer.hpp"
#include "race_list.hpp"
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
    if (result.verdict == trace::Verdict::Ok)
        json["assumptions"] = result.assumptions;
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

int report_no_failure(const replay::SearchOutcome& search, bool json) {
    const auto& result = std::get<replay::Verification>(search.details);
    const std::string& message = search.summary;
    const trace::MemoryModel model = search.memory_model;
    const RaceList races(result.races, result.suppressions);
    if (json) {
        Json fields{{"verdict", replay::name_of(result.verdict)},
                    {"message", message},
                    {"memory_model", replay::name_of(model)}};
        fields.update(coverage_json(result));
        if (search.max_stall)
            fields["max_stall"] = *search.max_stall;
        races.add_to(fields);
        print_json(fields);
        return exit_status_for(result.verdict);
    }
    print_verdict(result.verdict, message);
    if (result.verdict == trace::Verdict::Ok)
        print_line(replay::assumptions_line(result));
    print_findings(result.findings);
    if (result.outcomes)
        print_outcomes(*result.outcomes);
    for (const std::string& note : replay::blind_spot_notes(result.blind_spots))
        print_line("\nNote: " + note);
    races.print();

    return exit_status_for(result.verdict);
}

} // namespace

Result<int> run_verify(const Words& words) {
    Parser parser("verify", "Searches every schedule, for a failure of safety, a deadlock, a livelock or starvation.",
                  "unravel verify -o lock.unravel -- ./lock");
    RunOptions run;
    replay::SearchRequest request{.method = replay::Method::Verify};
    std::optional<std::string> output;
    parser.path("-o,--output", output, "The trace to write if there is a failure (default: PROGRAM.unravel)");
    parser.flag("--safety-only", request.safety_only, "Skip livelock, starvation and the bypass bound");
    parser.number("--max-states", request.max_states, "Stop at this many states (default: 10000000)", 1);
    parser.size("--max-memory", request.max_memory, "Stop when the search takes this much, such as 500M (default: 2G)");
    run.add_to(parser);
    add_program_options(parser, request);
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);
    const auto path = trace_path_for(request, output);
    if (!path)
        return fail(path);

    ProgressLine progress;
    request.on_progress = [&](const replay::SearchProgress& made) { progress.show(made.text); };
    auto result = replay::search(request, run.start());
    progress.clear();
    if (!result)
        return fail(result);
    if (!result->trace)
        return report_no_failure(*result, run.json);

    trace::Trace& trace = *result->trace;
    if (const auto saved = trace::save(trace, *path); !saved)
        return fail(saved);
    if (!run.json)
        forward_program_output(trace);
    return print_summary(trace, {run.json,
                                 coverage_json(std::get<replay::Verification>(result->details)),
                                 {result->summary},
                                 *path,
                                 SubjectOptions().replay_command(*path)});
}

} // namespace unravel::cli
