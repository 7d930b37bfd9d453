#include "recorder/launcher/record.hpp"

#include "console.hpp"
#include "heap.hpp"
#include "proto/reader.hpp"
#include "recorder/launcher/executable.hpp"
#include "replay/inspect/text.hpp"
#include "running.hpp"
#include "summary.hpp"

namespace unravel::cli {
namespace {

constexpr std::uint64_t least_size = std::uint64_t{16} << 10;
/// A longer trace is not read back just to explain it.
constexpr std::uint64_t most_events_to_explain = 5'000'000;
constexpr std::uint64_t most_events_for_races = 1'000'000;

int report_recording(recorder::Recording recording, const std::string& path, bool json, bool output_was_shown) {
    trace::Trace& trace = recording.summary;
    Summary report{json, {{"runs", recording.runs}}, {}, path, SubjectOptions().replay_command(path)};
    const bool failed = trace::is_failure(trace.outcome.verdict);

    if (trace.outcome.events > (failed ? most_events_to_explain : most_events_for_races))
        report.lines.push_back(failed ? "'unravel show' explains more." : "'unravel show' looks for data races.");
    else if (std::error_code ignored; std::filesystem::is_regular_file(path, ignored))
        trace = trace::load(path).value_or(std::move(trace));
    report.lists_races = trace.outcome.events <= most_events_for_races && trace.size() == trace.outcome.events;
    if (recording.runs > 1)
        report.lines.push_back(trace.outcome.verdict == trace::Verdict::Ok
                                   ? fmt::format("All {} ended well.", replay::counted(recording.runs, "run"))
                                   : fmt::format("That was run {}.", recording.runs));
    if (!json && !output_was_shown)
        forward_program_output(trace);
    return print_summary(trace, report);
}

} // namespace

Result<int> run_record(const Words& words) {
    Parser parser("record", "Records a real run, with the threads in parallel on real cores.",
                  "unravel record --runs 1000 -o lock.unravel -- ./lock");
    RunOptions run;
    recorder::RecordOptions options;
    std::optional<std::uint64_t> runs;
    std::optional<std::string> output;
    ProgramOptions program;
    parser.path("-o,--output", output, "The trace to write (default: PROGRAM.unravel)");
    parser.number("--runs", runs, "Repeat, with random delays, until a run fails or this many are made", 1);
    parser.size("--max-size", options.max_size, "Stop when the trace reaches this size, such as 100M (default: 1G)");
    parser.flag("--all-accesses", options.all_accesses, "Miss no access to memory that is only shared later");
    run.add_to(parser);
    program.add_to(parser, ProgramOptions::Use::Records);
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);
    if (options.max_size < least_size)
        return fail("--max-size must be at least 16K");

    auto launcher = program.open();
    const auto path = launcher ? output_path(output, stem_of(program.command.front())) : fail(launcher);
    if (!path)
        return fail(path);
    ProgressLine progress;
    options.runs = runs.value_or(1);
    options.on_output = run.json ? nullptr : forward_output;
    options.on_progress = [&](std::uint64_t made) {
        progress.show(fmt::format("{} of {} runs, none failed", made, options.runs));
    };
    use_huge_pages_for_heap();
    auto recording = recorder::record(*launcher, options, *path, run.start());
    progress.clear();
    if (!recording)
        return fail(recording);
    return report_recording(std::move(*recording), *path, run.json, options.runs == 1);
}

} // namespace unravel::cli
