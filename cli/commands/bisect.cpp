#include "replay/search/bisect.hpp"

#include "console.hpp"
#include "replay/explain/cause_text.hpp"
#include "replay/inspect/text.hpp"
#include "running.hpp"
#include "summary.hpp"

namespace unravel::cli {

namespace {

/// Hands the cause over while the search for fewer preemptions goes on, if that takes long enough to be noticed.
class EarlyCause {
public:
    explicit EarlyCause(std::string path) : path_(std::move(path)) {}

    void keep(const replay::Bisection& so_far) {
        if (replay::prime_suspect(so_far.trace) != nullptr)
            trace_ = so_far.trace;
        since_ = replay::Control::Clock::now();
    }

    void announce_if_slow(ProgressLine& progress) {
        if (!trace_ || replay::Control::Clock::now() - since_ < std::chrono::seconds(1))
            return;
        // If it cannot be saved, the end of the command says why.
        if (const replay::Explanation explanation = replay::explain(*trace_);
            !explanation.reasons.empty() && trace::save(*trace_, path_)) {
            progress.clear();
            print_error(explanation.reasons.front().text);
            print_error(
                fmt::format("wrote {}, and now looking for fewer preemptions; Ctrl-C keeps this result", path_));
        }
        trace_.reset();
    }

private:
    std::string path_;
    std::optional<trace::Trace> trace_;
    replay::Control::Clock::time_point since_;
};

} // namespace

Result<int> run_bisect(const Words& words) {
    Parser parser("bisect",
                  "Names the two events whose order decides a failure, and reduces it to its fewest preemptions.",
                  "unravel bisect lock.unravel -o small.unravel --passing twin.unravel");
    RunOptions run;
    SubjectOptions subject_options;
    std::optional<std::string> output;
    std::optional<std::string> passing;
    subject_options.add_to(parser);
    parser.path("-o,--output", output, "The reduced trace (default: TRACE-bisected.unravel)");
    parser.path("--passing", passing, "Also write the run that has the two events swapped");
    run.add_to(parser);
    if (const auto parsed = parser.parse(words); !parsed || !*parsed)
        return parsed ? Result<int>(0) : fail(parsed);

    auto subject = subject_options.open();
    const auto path = subject ? output_path(output, stem_of(subject_options.trace_path) + "-bisected") : fail(subject);
    if (const auto twin_path = path && passing ? output_path(passing, "") : path; !twin_path)
        return fail(twin_path);
    if (passing && std::filesystem::weakly_canonical(*passing) == std::filesystem::weakly_canonical(*path))
        return fail("--passing and -o name the same file; give each its own");
    ProgressLine progress;
    EarlyCause early_cause(*path);
    const auto on_probe = [&](const replay::BisectProgress& now) {
        early_cause.announce_if_slow(progress);
        progress.show(fmt::format("{}, down to {}", replay::counted(now.probes, "run"),
                                  replay::counted(now.preemptions, "preemption")));
    };
    const auto result = replay::bisect(subject->trace, subject->launcher, run.start(),
                                       {on_probe, [&](const replay::Bisection& so_far) { early_cause.keep(so_far); }});
    progress.clear();
    if (!result)
        return fail(result);

    Summary report{run.json,
                   {{"runs", result->probes},
                    {"proved_least", result->proved_least},
                    {"every_schedule_failed", result->every_schedule_failed}},
                   replay::summarise(*result)};
    if (trace::is_failure(result->trace.outcome.verdict)) {
        if (const auto saved = trace::save(result->trace, *path); !saved)
            return fail(saved);
        report.trace_path = *path;
        report.replay_command = subject_options.replay_command(*path);
    }
    report.fields["summary"] = report.lines;
    if (passing && result->twin) {
        if (const auto saved = trace::save(*result->twin, *passing); !saved)
            return fail(saved);
        report.fields["passing"] = *passing;
        report.lines.push_back(fmt::format("Wrote {}, the passing twin.", *passing));
    } else if (passing) {
        report.lines.push_back(fmt::format("There is no passing twin, so {} was not written.", *passing));
    }
    return print_summary(result->trace, report);
}

} // namespace unravel::cli
