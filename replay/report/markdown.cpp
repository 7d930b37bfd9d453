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

/// Lays out a report whose every part is held to about so many bytes.
class MarkdownPage {
public:
    MarkdownPage(const Report& report, std::size_t most_in_a_part) : report_(report), most_(most_in_a_part) {}

    std::string text(const std::vector<std::string>& schedule) const {
        const Trace& trace = report_.trace;
        const Explanation& explanation = report_.explanation;
        std::string page = fmt::format("### {}: {}\n\n", name_of(trace.outcome.verdict), words(explanation.headline));
        page += reasons() + quoted_lines() + paragraphs("", explanation.legend);
        if (trace.outcome.findings) {
            page += "| Requirement | Result |\n| --- | --- |\n";
            for (const Requirement& requirement : requirements_of(*trace.outcome.findings))
                page += fmt::format("| {} | {} |\n", requirement.name, requirement.text);
            page += '\n';
        }
        page += paragraphs("Note: ", explanation.notes);
        page += folded("The schedule", schedule) + folded("Data races", report_.race_lines);
        for (const auto& [title, lines] : report_.outputs)
            page += folded(title, lines);
        page += words(report_.facts) + "\n\nTo reproduce it:\n\n" + code_block({report_.replay_command});
        page.pop_back();
        return page;
    }

private:
    /// So that a part has room for several, none of its lines may take more than this share of it.
    static constexpr std::size_t lines_in_a_part = 8;

    std::string shortened(const std::string& line) const {
        std::size_t end = most_ / lines_in_a_part;
        if (line.size() <= end)
            return line;
        const auto continues_character = [](char byte) { return (static_cast<unsigned char>(byte) & 0xc0) == 0x80; };
        while (end > 0 && continues_character(line[end]))
            --end;
        return line.substr(0, end) + " ...";
    }

    std::string words(const std::string& text) const { return prose(shortened(text)); }

    /// Keeps both ends, since a list begins with what matters most, and a schedule or an output ends with it.
    std::vector<std::string> fitted(std::vector<std::string> items, const char* end_of_note) const {
        std::size_t first = 0;
        std::size_t last = items.size();
        for (std::size_t size = 0; first < last && size < most_;)
            size += items[first <= items.size() - last ? first++ : --last].size() + 1;
        if (first < last) {
            items[first] = fmt::format("... {} more, which `unravel show --all` has ...{}", last - first, end_of_note);
            items.erase(items.begin() + static_cast<std::ptrdiff_t>(first) + 1,
                        items.begin() + static_cast<std::ptrdiff_t>(last));
        }
        return items;
    }

    std::string code_block(std::vector<std::string> lines) const {
        for (std::string& line : lines)
            line = shortened(line);
        const std::string text = fmt::format("{}", fmt::join(fitted(std::move(lines), ""), "\n"));
        return fmt::format("{0}text\n{1}\n{0}\n\n", backticks_around(text, 3), text);
    }

    std::string folded(const std::string& title, const std::vector<std::string>& lines) const {
        if (lines.empty())
            return "";
        return fmt::format("<details><summary>{}</summary>\n\n{}</details>\n\n", title, code_block(lines));
    }

    std::string paragraphs(const char* lead, std::vector<std::string> texts) const {
        for (std::string& text : texts)
            text = lead + words(text) + "\n\n";
        return fmt::format("{}", fmt::join(fitted(std::move(texts), "\n\n"), ""));
    }

    std::string reasons() const {
        std::vector<std::string> items;
        for (const Sentence& reason : report_.explanation.reasons)
            items.push_back(fmt::format("{}. {}\n{}", items.size() + 1, words(reason.text),
                                        reason.stack.empty() ? "" : "   - " + words(reason.stack) + "\n"));
        return items.empty() ? "" : fmt::format("{}\n", fmt::join(fitted(std::move(items), "\n"), ""));
    }

    std::string quoted_lines() const {
        const Trace& trace = report_.trace;
        std::vector<std::string> lines;
        for (const QuotedLine& line : report_.explanation.lines) {
            lines.push_back(fmt::format("{:<4} {}  {}", label_of(line), place_of(trace, trace.frames[line.frame]),
                                        source_line_of(trace, trace.frames[line.frame])));
            if (const std::string stack = stack_of(trace, line); !stack.empty())
                lines.push_back("     " + stack);
        }
        return lines.empty() ? "" : code_block(std::move(lines));
    }

    const Report& report_;
    std::size_t most_;
};

} // namespace

std::string markdown_of(const Report& report) {
    // GitHub allows a comment 65,536 characters. A character takes at least a byte, and printing adds a line break.
    constexpr std::size_t most_bytes = 65'535;
    const std::vector<std::string> schedule = column_lines(report.trace, report.explanation, false);
    for (std::size_t most_in_a_part = most_bytes;; most_in_a_part = most_in_a_part * 3 / 4)
        if (std::string page = MarkdownPage(report, most_in_a_part).text(schedule); page.size() <= most_bytes)
            return page;
}

} // namespace unravel::replay
