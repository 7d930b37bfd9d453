#include "console.hpp"
#include "report.hpp"
#include "running.hpp"

namespace unravel::cli {

Result<int> run_replay(const Words& words) {
    Parser parser("replay", "Runs the program again under the trace's schedule, and checks every event.",
                  "unravel replay lock.unravel");
    RunOptions run;
    SubjectOptions subject_options;
    std::optional<std::uint64_t> stop_after;
    subject_options.add_to(parser);
    parser.number("--to", stop_after, "Stop after this event");
    run.add_to(parser);
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);

    auto subject = subject_options.open();
    if (!subject)
        return fail(subject);
    const trace::Trace& recorded = subject->trace;
    const auto again =
        replay::replay(recorded, subject->launcher, {stop_after, run.json ? nullptr : forward_output}, run.start());
    if (!again)
        return fail(again);
    if (again->outcome.verdict != recorded.outcome.verdict || again->outcome.verdict == trace::Verdict::Unfinished)
        return print_report(*again, {.json = run.json});

    const bool same_output = again->standard_output == recorded.standard_output;
    Report report{run.json, {{"same_output", same_output}}};
    report.lines.push_back(fmt::format("The replay matched the trace: {}.", counts_of(recorded)));
    if (!same_output)
        report.lines.emplace_back(
            "The program printed something else, so it has an input that unravel does not record.");
    return print_report(recorded, report);
}

} // namespace unravel::cli
