#include "replay/search/explore.hpp"

#include "console.hpp"
#include "race_list.hpp"
#include "recorder/launcher/executable.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "report.hpp"
#include "running.hpp"

namespace unravel::cli {
namespace {

constexpr std::uint64_t default_seed = 1;
constexpr std::uint64_t most_jobs = 256;

int report_no_failure(const replay::Exploration& result, std::uint64_t seed, bool json) {
    const std::string runs = replay::counted(result.runs, "random schedule");
    const std::string message =
        result.verdict == trace::Verdict::Ok
            ? fmt::format("Nothing failed in {}. That is a sample, not a proof; try more --runs or another --seed.",
                          runs)
            : fmt::format("Nothing failed in {}, but {}.", runs, result.message);
    RaceList races;
    for (const replay::SightedRace& sighted : result.races)
        races.add(*sighted.trace, sighted.race);
    if (json) {
        Json fields{{"verdict", replay::name_of(result.verdict)},
                    {"message", message},
                    {"runs", result.runs},
                    {"seed", seed},
                    {"blind_spots", result.blind_spots}};
        races.add_to(fields);
        print_json(fields);
    } else {
        print_line(fmt::format("{}: {}", replay::name_of(result.verdict), message));
        for (const std::string& spot : result.blind_spots)
            print_line(fmt::format("Note: unravel could not see into {}.", spot));
        races.print();
    }
    return exit_status_for(result.verdict);
}

Result<int> report_failure(replay::Exploration result, std::uint64_t seed, const std::string& path, bool json) {
    trace::Trace& trace = *result.failure;
    if (const auto saved = trace::save(trace, path); !saved)
        return fail(saved);
    Report report{json, {{"runs", result.runs}, {"seed", seed}}, {}, path, SubjectOptions().replay_command(path)};
    if (result.verdict == trace.outcome.verdict) {
        report.lines.push_back(fmt::format("Found in run {} of seed {}, and replayed.", result.runs, seed));
    } else {
        report.lines.push_back(fmt::format("Run {} ended as '{}', but its replay did not.", result.runs,
                                           replay::name_of(trace.outcome.verdict)));
        trace.outcome.verdict = result.verdict;
        trace.outcome.message = result.message;
    }
    if (!json)
        forward_program_output(trace);
    return print_report(trace, report);
}

} // namespace

Result<int> run_explore(const Words& words) {
    Parser parser("explore", "Runs the program under random schedules, one thread at a time, until one fails.",
                  "unravel explore --runs 10000 --seed 7 -o lock.unravel -- ./lock");
    RunOptions run;
    replay::ExploreOptions options;
    std::optional<std::uint64_t> runs;
    std::optional<std::uint64_t> seed;
    std::optional<std::uint64_t> jobs;
    std::optional<std::string> output;
    ProgramOptions program;
    parser.path("-o,--output", output, "The trace to write if a run fails (default: PROGRAM.unravel)");
    parser.number("--runs", runs, "How many schedules to try (default: 1000)", 1);
    parser.number("--seed", seed, "Which schedules to try (default: 1)");
    parser.number("--jobs", jobs, "How many to try at once (default: 1)", 1, most_jobs);
    parser.number("--max-steps", options.max_steps, "Cut each run off after this many steps (default: 10000000)", 1);
    run.add_to(parser);
    program.add_to(parser, true);
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);

    auto launcher = program.open();
    const auto path = launcher ? output_path(output, stem_of(program.command.front())) : fail(launcher);
    if (!path)
        return fail(path);
    ProgressLine progress;
    options.runs = runs.value_or(options.runs);
    options.seed = seed.value_or(default_seed);
    options.jobs = static_cast<unsigned>(jobs.value_or(1));
    options.on_progress = [&](std::uint64_t made) { progress.show(fmt::format("{} of {} runs", made, options.runs)); };
    auto result = replay::explore(*launcher, options, run.start());
    progress.clear();
    if (!result)
        return fail(result);
    if (!result->failure)
        return report_no_failure(*result, options.seed, run.json);
    return report_failure(std::move(*result), options.seed, *path, run.json);
}

} // namespace unravel::cli
