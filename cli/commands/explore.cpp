#include "replay/search/explore.hpp"

#include "console.hpp"
#include "race_list.hpp"
#include "recorder/launcher/executable.hpp"
#include "replay/attach/attachment.hpp"
#include "replay/fences/under_sc.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "running.hpp"
#include "summary.hpp"

#include <charconv>

namespace unravel::cli {
namespace {

constexpr std::uint64_t default_seed = 1;
constexpr std::uint64_t most_jobs = 256;

Result<replay::Shard> parse_shard(const std::string& text) {
    replay::Shard shard;
    const char* const end = text.data() + text.size();
    const auto index = std::from_chars(text.data(), end, shard.index);
    const auto count = index.ptr != end && *index.ptr == '/' ? std::from_chars(index.ptr + 1, end, shard.count)
                                                             : std::from_chars_result{};
    if (index.ec != std::errc() || count.ec != std::errc() || count.ptr != end || shard.count == 0 ||
        shard.count > UINT32_MAX || shard.index > shard.count)
        return fail("--shard takes K/N with K from 1 to N, such as 2/8, not '{}'", text);
    return shard;
}

/// A fix is checked by the rules under which the old run failed.
void inherit_rules(ProgramOptions& program, const trace::Rules& old) {
    program.memory_model = program.memory_model.value_or(old.memory_model);
    program.rules.spurious_wakeups = program.rules.spurious_wakeups || old.spurious_wakeups;
    program.rules.fail_on_race = program.rules.fail_on_race || old.fail_on_race;
    if (program.lock_functions.empty() && program.unlock_functions.empty())
        for (const trace::LockFunction& function : old.lock_functions)
            if (Words& names = function.unlocks ? program.unlock_functions : program.lock_functions;
                std::ranges::count(names, function.name) == 0)
                names.push_back(function.name);
}

std::string progress_text(const replay::ExploreProgress& progress, std::chrono::duration<double> elapsed) {
    const double rate = static_cast<double>(std::max<std::uint64_t>(progress.runs, 1)) / elapsed.count();
    const auto left = static_cast<std::uint64_t>(
        static_cast<double>(progress.total - std::min(progress.runs, progress.total)) / rate);
    return fmt::format("{} of {}, {:.0f} a second, {}:{:02} left", replay::counted(progress.runs, "run"),
                       progress.total, rate, left / 60, left % 60);
}

int report_no_failure(const replay::Exploration& result, std::uint64_t seed, bool json) {
    const std::string message = replay::summarise(result);
    const RaceList races(result.races);
    if (json) {
        Json fields{
            {"verdict", replay::name_of(result.verdict)},    {"message", message}, {"runs", result.runs},
            {"runs_on_snapshots", result.runs_on_snapshots}, {"seed", seed},       {"blind_spots", result.blind_spots}};
        races.add_to(fields);
        print_json(fields);
    } else {
        print_verdict(result.verdict, message);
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
    Summary report{json,
                   {{"runs", result.runs}, {"failing_run", result.failing_run}, {"seed", seed}},
                   {},
                   path,
                   SubjectOptions().replay_command(path)};
    if (result.verdict == trace.outcome.verdict) {
        report.lines.push_back(fmt::format("Found in run {} of seed {}, and replayed.", result.failing_run, seed));
    } else {
        report.lines.push_back(fmt::format("Run {} ended as '{}', but its replay did not.", result.failing_run,
                                           replay::name_of(trace.outcome.verdict)));
        trace.outcome.verdict = result.verdict;
        trace.outcome.message = result.message;
    }
    if (!json)
        forward_program_output(trace);
    return print_summary(trace, report);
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
    std::optional<protocol::Strategy> strategy;
    std::optional<std::string> shard;
    std::optional<std::string> from;
    std::optional<std::string> followed;
    bool no_snapshots = false;
    ProgramOptions program;
    parser.path("-o,--output", output, "The trace to write if a run fails (default: PROGRAM.unravel)");
    parser.number("--runs", runs, "How many schedules to try (default: 1000)", 1);
    parser.number("--seed", seed, "Which schedules to try (default: 1)");
    parser.number("--jobs", jobs, "How many to try at once (default: 1)", 1, most_jobs);
    parser.number("--max-steps", options.max_steps, "Cut each run off after this many steps (default: 10000000)", 1);
    parser.choice("--strategy", strategy, {"all", "walk", "pos", "pct", "surw", "race"},
                  "How to pick schedules (default: all, in rotation)");
    parser.text("--shard", shard, "K/N", "Make only the K-th of every N runs");
    parser.path("--from", from, "Follow this trace's schedule as far as it fits, and search near it");
    parser.path("--followed", followed, "With --from: also write the run that follows the old schedule");
    parser.flag("--no-snapshots", no_snapshots, "Start a new process for every run");
    run.add_to(parser);
    program.add_to(parser, ProgramOptions::Use::Explores);
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);

    if (followed && !from)
        return fail("--followed needs --from");
    const auto part = parse_shard(shard.value_or("1/1"));
    const auto old = !part ? fail(part) : from ? replay::open_trace(*from) : trace::Trace();
    if (!old)
        return fail(old);
    if (from) {
        options.from = &*old;
        inherit_rules(program, old->program.rules);
    }
    auto launcher = program.open();
    const auto path = launcher ? output_path(output, stem_of(program.command.front())) : fail(launcher);
    if (!path)
        return fail(path);
    ProgressLine progress;
    options.runs = runs.value_or(options.runs);
    options.seed = seed.value_or(default_seed);
    options.jobs = static_cast<unsigned>(jobs.value_or(1));
    options.strategy = strategy.value_or(options.strategy);
    options.shard = *part;
    options.uses_snapshots = !no_snapshots;
    options.on_progress = [&, start = std::chrono::steady_clock::now()](const replay::ExploreProgress& made) {
        progress.show(progress_text(made, std::chrono::steady_clock::now() - start));
    };
    const replay::Control control = run.start();
    auto result = replay::explore(*launcher, options, control);
    if (const auto checked =
            result && result->failure ? replay::check_under_sc(*result->failure, *launcher, control) : Result<>();
        !checked)
        return fail(checked);
    progress.clear();
    if (!result)
        return fail(result);
    if (const auto saved = followed && result->followed ? trace::save(*result->followed, *followed) : Result<>();
        !saved)
        return fail(saved);
    if (!result->failure)
        return report_no_failure(*result, options.seed, run.json);
    return report_failure(std::move(*result), options.seed, *path, run.json);
}

} // namespace unravel::cli
