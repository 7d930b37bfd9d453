// The page's text is written here, so that it reads with scripts off. page.js adds the timeline from a block of data.
#include "replay/explain/findings.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/lanes.hpp"
#include "replay/inspect/query.hpp"
#include "replay/inspect/selection.hpp"
#include "replay/inspect/text.hpp"
#include "replay/report/report.hpp"
#include "report_assets.hpp"

#include <fmt/ranges.h>
#include <nlohmann/json.hpp>

namespace unravel::replay {

namespace {

using nlohmann::json;

std::string escaped(std::string_view text) {
    std::string html;
    for (const char character : text)
        html += std::string_view("<>&\"'").find(character) != std::string_view::npos
                    ? fmt::format("&#{};", int{character})
                    : std::string(1, character);
    return html;
}

std::string preformatted(const std::string& title, const std::vector<std::string>& lines) {
    return lines.empty()
               ? ""
               : fmt::format("<h2>{}</h2>\n<pre>{}</pre>\n", title, escaped(fmt::format("{}", fmt::join(lines, "\n"))));
}

std::string explanation_html(const Report& report) {
    const Trace& trace = report.trace;
    const Explanation& explanation = report.explanation;
    const Verdict verdict = trace.outcome.verdict;
    std::string html = fmt::format("<h1 class=\"{}\">{}: {}</h1>\n<ol>\n",
                                   verdict == Verdict::Ok       ? "good"
                                   : trace::is_failure(verdict) ? "bad"
                                                                : "open",
                                   name_of(verdict), escaped(explanation.headline));
    for (const Sentence& sentence : explanation.reasons) {
        const std::string stack =
            sentence.stack.empty() ? "" : fmt::format(" <small>{}</small>", escaped(sentence.stack));
        html += sentence.events.empty() ? fmt::format("<li>{}</li>\n", escaped(sentence.text))
                                        : fmt::format("<li><a href=\"#{}\">{}</a>{}</li>\n", sentence.events.front(),
                                                      escaped(sentence.text), stack);
    }
    html += "</ol>\n";
    for (const QuotedLine& line : explanation.lines)
        html += fmt::format("<p class=\"cause\"><a href=\"#{}\"><mark>{} {}</mark> {}</a> <small>{}</small></p>\n",
                            line.event, label_of(line), escaped(place_of(trace, trace.frames[line.frame])),
                            escaped(source_line_of(trace, trace.frames[line.frame])), escaped(stack_of(trace, line)));
    for (const std::string& entry : explanation.legend)
        html += fmt::format("<p>{}</p>\n", escaped(entry));
    for (const std::string& note : explanation.notes)
        html += fmt::format("<p class=\"note\">{}</p>\n", escaped(note));
    return html;
}

std::string appendix_html(const Report& report) {
    std::vector<std::string> findings;
    if (report.trace.outcome.findings)
        for (const Requirement& requirement : requirements_of(*report.trace.outcome.findings))
            findings.push_back(fmt::format("{:<18}{}", requirement.name, requirement.text));
    std::string html = preformatted("Requirements", findings) + preformatted("Data races", report.race_lines);
    for (const auto& [title, lines] : report.outputs)
        html += preformatted(title, lines);
    return html + fmt::format("<p class=\"note\">{}</p>\n", escaped(report.facts)) +
           preformatted("To reproduce it", {report.replay_command});
}

/// All of a short run. Of a long one, its end and the surroundings of what is explained.
std::set<EventIndex> events_to_show(const Report& report, const Selection& columns) {
    constexpr std::size_t whole = 2000;
    constexpr std::size_t around = 100;
    std::set<EventIndex> events;
    const auto add_around = [&](EventIndex index, std::size_t reach) {
        const std::size_t centre = columns.number_for(index);
        for (std::size_t column = centre - std::min(centre, reach);
             column < std::min(centre + reach + 1, columns.size()); ++column)
            events.insert(columns.event(column));
        events.insert(index);
    };
    if (report.trace.size() > 0)
        add_around(report.trace.size() - 1, columns.size() <= whole ? whole : 3 * around);
    if (const auto& pair = report.explanation.pair)
        for (const EventIndex index : {pair->first, pair->second})
            add_around(index, around);
    for (const Sentence& sentence : report.explanation.reasons)
        for (const EventIndex index : sentence.events)
            add_around(index, events.size() < whole ? around : 0);
    return events;
}

json timeline_data(const Report& report) {
    const Trace& trace = report.trace;
    const std::vector<Fold> loops = find_loops(trace);
    const Selection columns(trace.size(), &loops);
    const Lanes lanes(trace);
    json data{{"events", json::array()},
              {"threads", json::object()},
              {"sources", json::object()},
              {"start", failure_point(trace)},
              {"pair", json::array()}};
    if (const auto& pair = report.explanation.pair)
        data["pair"] = {pair->first, pair->second};
    if (trace.outcome.cycle)
        data["cycle"] = trace.outcome.cycle->start;
    std::size_t next_column = 0;
    for (const EventIndex index : events_to_show(report, columns)) {
        const ThreadId thread = trace.event(index).thread;
        const Site& site = trace.site(index);
        const trace::Frame& frame = trace.user_frame(site.frame);
        const bool fails = site.attempt == Attempt::Blocked || site.kind == Kind::Assert || site.kind == Kind::Crash;
        json event{{"index", index},
                   {"thread", thread},
                   {"label", label_of(trace, index)},
                   {"text", clause_of(trace, index)},
                   {"file", frame.file},
                   {"line", frame.line},
                   {"family", fails ? "failure"
                                    : std::array{"read", "write", "sync", "section",
                                                 "other"}[static_cast<std::size_t>(family_of(site.kind))]}};
        if (const std::vector<EventIndex> inside = lanes.ongoing(thread, Activity::Inside, index); !inside.empty())
            event["inside"] = lanes.clashes().contains(inside.back()) ? "clash" : "alone";
        if (const Fold* loop = columns.loop_at(index))
            event["repeats"] = loop->repeats;
        if (columns.count_before(index) > next_column)
            event["skipped"] = true;
        next_column = columns.count_before(index + 1);
        data["events"].push_back(std::move(event));
        data["threads"][std::to_string(thread)] = thread_title(trace, thread);
        if (const auto source = std::ranges::find(trace.sources, frame.file, &trace::Source::path);
            source != trace.sources.end() && !data["sources"].contains(std::to_string(frame.file)))
            data["sources"][std::to_string(frame.file)] = {
                {"name", printable(std::filesystem::path(trace.strings[frame.file]).filename().string())},
                {"lines", source_lines(source->text)}};
    }
    return data;
}

/// Inside a script element, a '<' could begin the tag that ends it.
std::string script_data(const json& data) {
    std::string text;
    for (const char character : data.dump(-1, ' ', false, json::error_handler_t::replace))
        text += character == '<' ? "\\u003c" : std::string(1, character);
    return text;
}

} // namespace

std::string html_of(const Report& report) {
    return fmt::format(fmt::runtime(page_template), fmt::arg("title", escaped(report.explanation.headline)),
                       fmt::arg("style", page_style), fmt::arg("explanation", explanation_html(report)),
                       fmt::arg("appendix", appendix_html(report)),
                       fmt::arg("data", script_data(timeline_data(report))), fmt::arg("script", page_script));
}

} // namespace unravel::replay
