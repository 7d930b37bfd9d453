#include "console.hpp"
#include "heap.hpp"
#include "proto/reader.hpp"
#include "replay/inspect/text.hpp"
#include "running.hpp"
#include "summary.hpp"

namespace unravel::cli {
namespace {

constexpr std::uint64_t least_size = std::uint64_t{16} << 10;
/// A longer trace is not read back just to explain it.
constexpr std::uint64_t most_events_to_explain = 5'000'000;
constexpr std::uint64_t most_events_for_races = 1'000'000;

int report_recording(replay::SearchOutcome search, const std::string& path, bool json, bool output_was_shown) {
    auto& recording = std::get<replay::CheckedRecording>(search.details);
    trace::Trace& trace = recording.summary;
    Summary report{json,
                   {{"runs", recording.runs}, {"serial", trace.program.serial}, {"remarks", recording.remarks}},
                   recording.remarks,
                   path,
                   SubjectOptions().replay_command(path)};
    report.fields["runs_passed"] = recording.runs - (trace.outcome.verdict == trace::Verdict::Ok ? 0 : 1);
    if (recording.has_replayed)
        report.fields["replayed"] = *recording.has_replayed;
    const bool failed = trace::is_failure(trace.outcome.verdict);

    if (trace.outcome.events > (failed ? most_events_to_explain : most_events_for_races))
        report.lines.push_back(failed ? "'unravel show' explains more." : "'unravel show' looks for data races.");
    else if (std::error_code ignored; std::filesystem::is_regular_file(path, ignored))
        trace = trace::load(path).value_or(std::move(trace));
    report.lists_races = trace.outcome.events <= most_events_for_races && trace.size() == trace.outcome.events;
    if (recording.runs > 1 && trace.outcome.verdict == trace::Verdict::Unfinished)
        report.headline = search.summary;
    else if (recording.runs > 1)
        report.lines.push_back(trace.outcome.verdict == trace::Verdict::Ok
                                   ? fmt::format("All {} ended well.", replay::counted(recording.runs, "run"))
                                   : fmt::format("That was run {}.", recording.runs));
    if (!json && !output_was_shown)
        forward_program_output(trace);
    return print_summary(trace, report);
}

} // namespace

Result<int> run_record(const Words& words) {
    Parser parser("record", "Records a real run, with the threads in parallel wherever that will replay.",
                  "unravel record --runs 1000 -o lock.unravel -- ./lock");
    RunOptions run;
    replay::SearchRequest request{.method = replay::Method::Record};
    std::optional<std::string> output;
    parser.path("-o,--output", output, "The trace to write (default: PROGRAM.unravel)");
    parser.number("--runs", request.runs, "Repeat, with random delays, until a run fails or this many are made", 1);
    parser.size("--max-size", request.max_size, "Stop when the trace reaches this size, such as 100M (default: 1G)");
    parser.flag("--all-accesses", request.all_accesses, "Miss no access to memory that is only shared later");
    parser.flag("--serial", request.serial, "Run one thread at a time, with random switches");
    parser.flag("--parallel", request.parallel,
                "Run the threads at once, even if a library may keep that from replaying");
    run.add_to(parser);
    add_program_options(parser, request);
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);
    if (request.max_size < least_size)
        return fail("--max-size must be at least 16K");

    const auto path = trace_path_for(request, output);
    if (!path)
        return fail(path);
    ProgressLine progress;
    request.recording = *path;
    request.on_output = run.json ? nullptr : forward_output;
    request.on_progress = [&](const replay::SearchProgress& made) {
        progress.show(fmt::format("{} of {} runs, none failed", made.done, made.total));
    };
    use_huge_pages_for_heap();
    auto result = replay::search(request, run.start());
    progress.clear();
    if (!result)
        return fail(result);
    return report_recording(std::move(*result), *path, run.json, request.runs.value_or(1) == 1);
}

} // namespace unravel::cli
