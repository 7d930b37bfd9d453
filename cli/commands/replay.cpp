#include "console.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/schedule/debugger.hpp"
#include "running.hpp"
#include "summary.hpp"

namespace unravel::cli {

namespace {

replay::DebugOptions debug_options(const trace::Trace& trace, std::optional<std::uint64_t> event,
                                   const Words& commands) {
    replay::DebugOptions options{.event = event, .on_output = forward_output};
    if (const char* gdb = std::getenv("UNRAVEL_GDB"); gdb != nullptr && *gdb != '\0')
        options.gdb = {gdb};
    for (const std::string& command : commands)
        options.gdb.insert(options.gdb.end(), {"-ex", command});
    options.on_stop = [&trace](trace::EventIndex index) {
        print_line(fmt::format("Stopped at event {}: {}.\n'continue' keeps to the schedule.", index,
                               replay::clause_of(trace, index)));
        std::fflush(stdout);
    };
    return options;
}

} // namespace

Result<int> run_replay(const Words& words) {
    Parser parser("replay", "Runs the program again under the trace's schedule, and checks every event.",
                  "unravel replay lock.unravel");
    RunOptions run;
    SubjectOptions subject_options;
    std::optional<std::uint64_t> stop_after;
    bool debugs = false;
    Words gdb_commands;
    subject_options.add_to(parser);
    parser.number("--to", stop_after, "Stop after this event; with --gdb, just before it");
    parser.flag("--gdb", debugs, "Stop in gdb at the failure, or at the event of --to");
    parser.names("--gdb-command", gdb_commands, "Have gdb run this first; may be given several times");
    run.add_to(parser);
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);

    if (debugs ? run.json : !gdb_commands.empty())
        return debugs ? fail("gdb prints too, so --gdb does not go with --json") : fail("--gdb-command needs --gdb");
    auto subject = subject_options.open();
    if (!subject)
        return fail(subject);
    const trace::Trace& recorded = subject->trace;
    const auto again = debugs ? replay::replay_in_gdb(recorded, subject->launcher,
                                                      debug_options(recorded, stop_after, gdb_commands), run.start())
                              : replay::replay(recorded, subject->launcher,
                                               {stop_after, run.json ? nullptr : forward_output}, run.start());
    if (!again)
        return fail(again);
    if (again->outcome.verdict != recorded.outcome.verdict || again->outcome.verdict == trace::Verdict::Unfinished)
        return print_summary(*again, {.json = run.json});

    const bool same_output = replay::has_same_output(recorded, *again);
    Summary report{run.json, {{"same_output", same_output}}};
    report.lines.push_back(fmt::format("The replay matched the trace: {}.", counts_of(recorded)));
    if (!same_output && !recorded.program.omitted.output && !recorded.program.omitted.paths)
        report.lines.emplace_back(
            "The program printed something else, so it has an input that unravel does not record.");
    return print_summary(recorded, report);
}

} // namespace unravel::cli
