#include "replay/explain/columns.hpp"
#include "replay/explain/findings.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/report/report.hpp"

#include <algorithm>
#include <fmt/ranges.h>
#include <sstream>

namespace unravel::replay {

namespace {

/// Longer than any run of backticks in the text, so that nothing in it can end the code.
std::string backticks_around(std::string_view text, std::size_t least) {
    std::size_t run = 0;
    for (const char character : text)
        least = std::max(least, (run = character == '`' ? run + 1 : 0) + 1);
    std::string fence(least, '`');
    return fence;
}

/// Trackers make links of far more than Markdown does, such as #12, @name and :smile:, and a backslash stops none of
/// those. So each word that is not plain prose becomes code.
std::string prose(const std::string& text) {
    std::string result;
    std::istringstream words(text);
    for (std::string word; words >> word;) {
        const std::size_t first = std::min(word.find_first_not_of("('"), word.size());
        const std::size_t end = std::max(word.find_last_not_of(")',.;:") + 1, first);
        std::string core = word.substr(first, end - first);
        if (core != "=" && !std::ranges::all_of(core, [](unsigned char character) {
                return std::isalnum(character) != 0 || character == '\'' || character == '-' || character == ',';
            }))
            core = fmt::format("{0}{1}{2}{1}{0}", backticks_around(core, 1),
                               core.find('`') != std::string::npos ? " " : "", core);
        result += fmt::format("{}{}{}{}", result.empty() ? "" : " ", word.substr(0, first), core, word.substr(end));
    }
    return result;
}

std::string code_block(const std::vector<std::string>& lines) {
    const std::string text = fmt::format("{}", fmt::join(lines, "\n"));
    return fmt::format("{0}text\n{1}\n{0}\n\n", backticks_around(text, 3), text);
}

std::string folded(const std::string& title, const std::vector<std::string>& lines) {
    return lines.empty() ? ""
                         : fmt::format("<details><summary>{}</summary>\n\n{}</details>\n\n", title, code_block(lines));
}

} // namespace

std::string markdown_of(const Report& report) {
    const Trace& trace = report.trace;
    const Explanation& explanation = report.explanation;
    std::string page = fmt::format("### {}: {}\n\n", name_of(trace.outcome.verdict), prose(explanation.headline));
    for (std::size_t step = 0; step < explanation.reasons.size(); ++step)
        page += fmt::format(
            "{}. {}\n{}{}", step + 1, prose(explanation.reasons[step].text),
            explanation.reasons[step].stack.empty() ? "" : "   - " + prose(explanation.reasons[step].stack) + "\n",
            step + 1 == explanation.reasons.size() ? "\n" : "");
    if (!explanation.lines.empty()) {
        std::vector<std::string> lines;
        lines.reserve(explanation.lines.size());
        for (const QuotedLine& line : explanation.lines) {
            lines.push_back(fmt::format("{:<4} {}  {}", label_of(line), place_of(trace, trace.frames[line.frame]),
                                        source_line_of(trace, trace.frames[line.frame])));
            if (const std::string stack = stack_of(trace, line); !stack.empty())
                lines.push_back("     " + stack);
        }
        page += code_block(lines);
    }
    for (const std::string& entry : explanation.legend)
        page += prose(entry) + "\n\n";
    if (trace.outcome.findings) {
        page += "| Requirement | Result |\n| --- | --- |\n";
        for (const Requirement& requirement : requirements_of(*trace.outcome.findings))
            page += fmt::format("| {} | {} |\n", requirement.name, requirement.text);
        page += '\n';
    }
    for (const std::string& note : explanation.notes)
        page += "Note: " + prose(note) + "\n\n";
    page += folded("The schedule", column_lines(trace, explanation, false)) + folded("Data races", report.race_lines);
    for (const auto& [title, lines] : report.outputs)
        page += folded(title, lines);
    page += prose(report.facts) + "\n\nTo reproduce it:\n\n" + code_block({report.replay_command});
    page.pop_back();
    return page;
}

} // namespace unravel::replay
