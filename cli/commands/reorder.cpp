#include "replay/schedule/reorder.hpp"

#include "replay/schedule/race_tests.hpp"
#include "running.hpp"
#include "summary.hpp"

namespace unravel::cli {

Result<int> run_reorder(const Words& words) {
    Parser parser("reorder", "Runs the program again with one event moved. 'unravel events' gives the numbers.",
                  "unravel reorder lock.unravel --move 12 --before 8 -o other.unravel");
    RunOptions run;
    SubjectOptions subject_options;
    std::optional<std::uint64_t> event;
    std::optional<std::uint64_t> before;
    std::optional<std::uint64_t> after;
    std::optional<std::string> output;
    subject_options.add_to(parser);
    parser.number("--move", event, "The event to move");
    parser.number("--before", before, "Put it before this event");
    parser.number("--after", after, "Put it after this event");
    parser.path("-o,--output", output, "The trace to write (default: TRACE-reordered.unravel)");
    run.add_to(parser);
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);
    if (!event || before.has_value() == after.has_value())
        return fail("reorder needs --move, and either --before or --after; see 'unravel reorder --help'");

    auto subject = subject_options.open();
    const auto path = subject ? output_path(output, stem_of(subject_options.trace_path) + "-reordered") : fail(subject);
    if (!path)
        return fail(path);
    using Side = replay::Move::Side;
    const replay::Move move{*event, before ? Side::Before : Side::After, before.value_or(after.value_or(0))};
    const replay::Control control = run.start();
    auto result = replay::reorder(subject->trace, move, subject->launcher, control);
    const auto settled = result ? replay::settle_races(result->trace, subject->launcher, control) : fail(result);
    const auto saved = settled ? trace::save(result->trace, *path) : settled;
    if (!saved)
        return fail(saved);
    return print_summary(result->trace,
                         {run.json,
                          {{"moved", result->moved ? event_json(result->trace, *result->moved) : Json()}},
                          {replay::summarise(subject->trace, move, *result)},
                          *path,
                          subject_options.replay_command(*path)});
}

} // namespace unravel::cli
