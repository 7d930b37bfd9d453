#include "console.hpp"
#include "race_list.hpp"
#include "replay/attach/attachment.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "running.hpp"
#include "summary.hpp"

#include <charconv>

namespace unravel::cli {
namespace {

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

std::string progress_text(const replay::SearchProgress& progress, std::chrono::duration<double> elapsed) {
    const double rate = static_cast<double>(std::max<std::uint64_t>(progress.done, 1)) / elapsed.count();
    const auto left = static_cast<std::uint64_t>(
        static_cast<double>(progress.total - std::min(progress.done, progress.total)) / rate);
    return fmt::format("{} of {}, {:.0f} a second, {}:{:02} left", progress.text, progress.total, rate, left / 60,
                       left % 60);
}

int report_no_failure(const replay::SearchOutcome& search, bool json) {
    const auto& result = std::get<replay::Exploration>(search.details);
    const std::string& message = search.summary;
    const RaceList races(result.races, result.suppressions);
    if (json) {
        Json fields{{"verdict", replay::name_of(result.verdict)},
                    {"message", message},
                    {"runs", result.runs},
                    {"runs_on_snapshots", result.runs_on_snapshots},
                    {"seed", search.seed},
                    {"blind_spots", result.blind_spots}};
        if (search.max_stall)
            fields["max_stall"] = *search.max_stall;
        if (result.untested_races != 0)
            fields["races_untested"] = result.untested_races;
        if (!result.obstacle_to_snapshots.empty())
            fields["obstacle_to_snapshots"] = result.obstacle_to_snapshots;
        races.add_to(fields);
        print_json(fields);
    } else {
        print_verdict(result.verdict, message);
        if (!result.obstacle_to_snapshots.empty())
            print_line("Note: each run took a process of its own, which is slower, because " +
                       result.obstacle_to_snapshots + ".");
        for (const std::string& note : replay::blind_spot_notes(result.blind_spots))
            print_line("Note: " + note);
        if (result.untested_races != 0)
            print_line(fmt::format("Note: the search was too short to test {}, which a library may order.",
                                   replay::counted(result.untested_races, "possible race")));
        races.print();
    }
    return exit_status_for(result.verdict);
}

Result<int> report_failure(replay::SearchOutcome search, const std::string& path, bool json) {
    const auto& result = std::get<replay::Exploration>(search.details);
    const trace::Trace& trace = *search.trace;
    if (const auto saved = trace::save(trace, path); !saved)
        return fail(saved);
    Summary report{json,
                   {{"runs", result.runs}, {"failing_run", result.failing_run}, {"seed", search.seed}},
                   {search.summary},
                   path,
                   SubjectOptions().replay_command(path)};
    report.fields["replayed"] = trace.outcome.not_replayed.empty();
    if (!json)
        forward_program_output(trace);
    return print_summary(trace, report);
}

} // namespace

Result<int> run_explore(const Words& words) {
    Parser parser("explore", "Runs the program under random schedules, one thread at a time, until one fails.",
                  "unravel explore --runs 10000 --seed 7 -o lock.unravel -- ./lock");
    RunOptions run;
    replay::SearchRequest request{.method = replay::Method::Explore};
    std::optional<std::string> output;
    std::optional<std::string> shard;
    std::optional<std::string> from;
    std::optional<std::string> followed;
    parser.path("-o,--output", output, "The trace to write if a run fails (default: PROGRAM.unravel)");
    parser.number("--runs", request.runs, "How many schedules to try (default: 1000)", 1);
    parser.number("--seed", request.seed, "Which schedules to try (default: 1)");
    parser.number("--jobs", request.jobs, "How many to try at once (default: 1)", 1, most_jobs);
    parser.number("--max-steps", request.max_steps, "Cut each run off after this many steps (default: 10000000)", 1);
    parser.choice("--strategy", request.strategy, {"all", "walk", "pos", "pct", "surw", "race"},
                  "How to pick schedules (default: all, in rotation)");
    parser.text("--shard", shard, "K/N", "Make only the K-th of every N runs");
    parser.path("--from", from, "Follow this trace's schedule as far as it fits, and search near it");
    parser.path("--followed", followed, "With --from: also write the run that follows the old schedule");
    parser.flag("--no-snapshots", request.no_snapshots, "Start a new process for every run");
    run.add_to(parser);
    add_program_options(parser, request);
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);

    if (followed && !from)
        return fail("--followed needs --from");
    const auto part = parse_shard(shard.value_or("1/1"));
    auto old = !part ? fail(part) : from ? replay::open_trace(*from) : trace::Trace();
    const auto path = old ? trace_path_for(request, output) : fail(old);
    if (!path)
        return fail(path);
    if (from) {
        warn_if_cut_off(*old, *from);
        request.from = std::make_shared<const trace::Trace>(std::move(*old));
    }
    request.shard = *part;
    ProgressLine progress;
    request.on_progress = [&, start = std::chrono::steady_clock::now()](const replay::SearchProgress& made) {
        progress.show(progress_text(made, std::chrono::steady_clock::now() - start));
    };
    auto result = replay::search(request, run.start());
    progress.clear();
    if (!result)
        return fail(result);
    const std::optional<trace::Trace>& first_run = std::get<replay::Exploration>(result->details).followed;
    if (const auto saved = followed && first_run ? trace::save(*first_run, *followed) : Result<>(); !saved)
        return fail(saved);
    return result->trace ? report_failure(std::move(*result), *path, run.json) : report_no_failure(*result, run.json);
}

} // namespace unravel::cli
