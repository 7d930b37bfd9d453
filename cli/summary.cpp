#include "summary.hpp"

#include "console.hpp"
#include "race_list.hpp"
#include "replay/explain/findings.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "running.hpp"

#include <algorithm>

namespace unravel::cli {
namespace {

void print_stream(std::string_view title, std::string_view bytes, bool everything) {
    constexpr std::size_t most_lines = 10;
    constexpr std::size_t most_bytes = 4000;
    if (bytes.empty())
        return;
    const std::size_t from = everything ? 0 : bytes.size() - std::min(bytes.size(), most_bytes);
    const Words lines = replay::source_lines(bytes.substr(from));
    const std::size_t first = everything ? 0 : lines.size() - std::min(lines.size(), most_lines);
    print_line(fmt::format("\n{}{}:", title, from + first > 0 ? ", at its end" : ""));
    for (std::size_t line = first; line < lines.size(); ++line)
        print_marked_line("  | ", lines[line]);
}

void print_quoted_lines(const trace::Trace& trace, const std::vector<replay::QuotedLine>& lines) {
    std::size_t width = 0;
    for (const replay::QuotedLine& line : lines)
        width = std::max(width, replay::place_of(trace, trace.frames[line.frame]).size());
    for (const replay::QuotedLine& line : lines) {
        if (const std::string text = replay::source_line_of(trace, trace.frames[line.frame]); !text.empty())
            print_cut_line(fmt::format("      {:<4} {:<{}}  {}", replay::label_of(line),
                                       replay::place_of(trace, trace.frames[line.frame]), width, text));
        if (const std::string stack = replay::stack_of(trace, line); !stack.empty())
            print_line(fmt::format("      {:<4} {}", "", stack));
    }
}

} // namespace

void print_findings(const trace::Findings& findings) {
    print_line("");
    for (const replay::Requirement& requirement : replay::requirements_of(findings))
        print_line(fmt::format("  {:<18}{}", requirement.name, requirement.text));
}

void print_explanation(const trace::Trace& trace, const replay::Explanation& explanation, const std::string& command) {
    print_verdict(trace.outcome.verdict, explanation.headline);
    if (!command.empty())
        print_command("To reproduce it:", command);
    if (!explanation.reasons.empty())
        print_line("");
    for (const replay::Sentence& sentence : explanation.reasons) {
        print_line("  " + sentence.text);
        if (!sentence.stack.empty())
            print_line("      " + sentence.stack);
        if (&sentence == &explanation.reasons.front())
            print_quoted_lines(trace, explanation.lines);
    }
    for (const std::string& entry : explanation.legend)
        print_line("  " + entry);
    if (trace.outcome.findings)
        print_findings(*trace.outcome.findings);
    for (const std::string& note : explanation.notes)
        print_line("\nNote: " + note);
}

void print_program_output(const trace::Trace& trace, bool everything) {
    print_stream("Standard output", trace.standard_output, everything);
    print_stream("Standard error", trace.standard_error, everything);
}

void forward_program_output(const trace::Trace& trace) {
    forward_output(STDOUT_FILENO, trace.standard_output);
    forward_output(STDERR_FILENO, trace.standard_error);
}

std::string counts_of(const trace::Trace& trace) {
    return replay::counted(trace.outcome.events, "event") + ", " +
           replay::counted(trace.outcome.preemptions, "preemption");
}

int print_summary(const trace::Trace& trace, const Summary& report) {
    replay::Explanation explanation = replay::explain(trace);
    explanation.headline = report.headline.value_or(explanation.headline);
    if (report.json) {
        Json json = outcome_json(trace, explanation);
        if (report.lists_races)
            RaceList(trace).add_to(json);
        json.update(report.fields);
        if (!report.trace_path.empty())
            json["trace"] = report.trace_path;
        print_json(json);
        return exit_status_for(trace.outcome.verdict);
    }
    print_explanation(trace, explanation);
    if (report.lists_races)
        RaceList(trace).print();
    if (!report.lines.empty() || !report.trace_path.empty())
        print_line("");
    for (const std::string& line : report.lines)
        print_line(line);
    if (!report.trace_path.empty()) {
        print_line(fmt::format("Wrote {} ({}).", report.trace_path, counts_of(trace)));
        if (trace::is_failure(trace.outcome.verdict) && trace.outcome.not_replayed.empty())
            print_line("To reproduce it: " + report.replay_command);
    }
    return exit_status_for(trace.outcome.verdict);
}

} // namespace unravel::cli
