#include "replay/races/suppressions.hpp"

#include "proto/reader.hpp"
#include "recorder/symbols/demangle.hpp"

#include <algorithm>

namespace unravel::replay {
namespace {

constexpr std::string_view blanks = " \t\f\v";

std::string_view trimmed(std::string_view text) {
    text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
    return text.substr(0, text.find_last_not_of(blanks) + 1);
}

/// Editors on Windows put a byte order mark first, and PowerShell writes UTF-16. Patterns are nearly always ASCII.
std::string without_encoding(std::string text) {
    if (text.starts_with("\xef\xbb\xbf"))
        return text.substr(3);
    if (text.starts_with("\xff\xfe") || text.starts_with("\xfe\xff")) {
        text.erase(0, 2);
        std::erase(text, '\0');
    }
    return text;
}

/// Calls `visit` with the number and the text of each line that says anything.
template <class Visit>
void for_each_line(std::string_view text, Visit visit) {
    for (std::size_t number = 1; !text.empty(); ++number) {
        std::string_view line = text.substr(0, text.find_first_of("\r\n"));
        text.remove_prefix(std::min(line.size() + (text.substr(line.size()).starts_with("\r\n") ? 2 : 1), text.size()));
        // The name of a lambda has a # too, but never after a blank.
        line = trimmed(line.substr(0, std::min(line.find(" #"), line.find("\t#"))));
        if (!line.empty() && !line.starts_with('#'))
            visit(number, line);
    }
}

std::string_view kind_of(std::string_view line) {
    return trimmed(line.substr(0, line.find(':')));
}

std::string_view pattern_of(std::string_view line) {
    const std::size_t colon = line.find(':');
    return colon == std::string_view::npos ? "" : trimmed(line.substr(colon + 1));
}

bool is_well_formed(std::string_view line) {
    const std::string_view kind = kind_of(line);
    // A bare C++ name has a colon too.
    return !kind.empty() && !pattern_of(line).empty() &&
           (!pattern_of(line).starts_with(':') || kind.starts_with("race")) &&
           std::ranges::all_of(
               kind, [](char letter) { return (letter >= 'a' && letter <= 'z') || letter == '_' || letter == '-'; });
}

} // namespace

Result<std::vector<Suppression>> read_suppressions(const std::vector<std::string>& paths) {
    std::vector<Suppression> all;
    for (const std::string& path : paths) {
        const auto text = trace::read_file(path);
        if (!text)
            return fail(text);
        const std::string name = std::filesystem::path(path).filename();
        for_each_line(without_encoding(*text), [&](std::size_t number, std::string_view line) {
            all.push_back({fmt::format("{}:{}", name, number), std::string(line)});
        });
    }
    constexpr std::size_t most_quoted = 60;
    if (const auto bad = std::ranges::find_if_not(all, is_well_formed, &Suppression::text); bad != all.end())
        return fail("{}: '{}' is no suppression; write KIND:PATTERN, as in race:Cache::insert", bad->origin,
                    bad->text.substr(0, most_quoted));
    return all;
}

void add_suppressions(const std::vector<Suppression>& more, trace::Rules& rules) {
    const std::vector<Suppression> old = rules.suppressions;
    std::ranges::copy_if(more, std::back_inserter(rules.suppressions),
                         [&](const Suppression& line) { return std::ranges::count(old, line) == 0; });
}

std::vector<Suppression> suppressions_of(const trace::Program& program) {
    std::vector<Suppression> all = program.rules.suppressions;
    for_each_line(program.default_suppressions, [&](std::size_t number, std::string_view line) {
        all.push_back({fmt::format("__tsan_default_suppressions:{}", number), std::string(line)});
    });
    return all;
}

bool is_for_races(const Suppression& suppression) {
    return is_well_formed(suppression.text) &&
           (kind_of(suppression.text) == "race" || kind_of(suppression.text) == "race_top");
}

bool matches_pattern(std::string_view pattern, std::string_view text) {
    bool is_tied = pattern.starts_with('^');
    pattern.remove_prefix(is_tied ? 1 : 0);
    const bool ends_text = pattern.ends_with('$');
    pattern.remove_suffix(ends_text ? 1 : 0);
    for (std::size_t star = 0; (star = pattern.find('*')) != std::string_view::npos; is_tied = false) {
        const std::size_t found = text.find(pattern.substr(0, star));
        if (found == std::string_view::npos || (is_tied && found != 0))
            return false;
        text.remove_prefix(found + star);
        pattern.remove_prefix(star + 1);
    }
    if (is_tied)
        return ends_text ? text == pattern : text.starts_with(pattern);
    return ends_text ? text.ends_with(pattern) : text.find(pattern) != std::string_view::npos;
}

Suppressor::Suppressor(const Trace& trace) : trace_(trace), lines_(suppressions_of(trace.program)) {
    if (lines_.empty())
        return;
    spawns_.resize(trace.threads.size());
    for (EventIndex index = 0; index < trace.size(); ++index)
        if (trace.site(index).kind == Kind::Spawn)
            spawns_[trace.event(index).value] = trace.site(index).frame;
    by_stack_.resize(trace.frames.size());
    by_stack_.front() = none;
    by_top_.resize(trace.frames.size());
    by_object_.resize(trace.objects.size());
}

std::size_t Suppressor::line_for(EventIndex first, EventIndex second) {
    return lines_.empty() ? none : std::min(line_for_access(first), line_for_access(second));
}

std::size_t Suppressor::first_match(std::string_view kind, const std::vector<std::string>& names) const {
    const auto found = std::ranges::find_if(lines_, [&](const Suppression& line) {
        return kind_of(line.text) == kind && is_for_races(line) &&
               std::ranges::any_of(names, [&](const std::string& name) {
                   return !name.empty() && matches_pattern(pattern_of(line.text), name);
               });
    });
    return found != lines_.end() ? static_cast<std::size_t>(found - lines_.begin()) : none;
}

/// ThreadSanitizer's own symbolizers differ in whether an inlined function has its full name, so both count.
std::size_t Suppressor::line_for_frame(std::string_view kind, trace::FrameId id) const {
    const trace::Frame& frame = trace_.frames[id];
    return first_match(kind,
                       {recorder::demangle_in_full(trace_.strings[frame.symbol].c_str()),
                        trace_.strings[frame.function], trace_.strings[frame.file], trace_.strings[frame.module]});
}

std::size_t Suppressor::line_for_stack(trace::FrameId innermost) {
    std::vector<trace::FrameId> missing;
    for (; !by_stack_[innermost]; innermost = trace_.frames[innermost].caller)
        missing.push_back(innermost);
    std::size_t line = by_stack_[innermost].value_or(none);
    for (auto frame = missing.rbegin(); frame != missing.rend(); ++frame)
        by_stack_[*frame] = line = std::min(line, line_for_frame("race", *frame));
    return line;
}

std::size_t Suppressor::line_for_access(EventIndex index) {
    const Event& event = trace_.event(index);
    const trace::FrameId top = trace_.site(index).frame;
    if (!by_top_[top])
        by_top_[top] = line_for_frame("race_top", top);
    if (const trace::Object& object = trace_.objects[event.object]; !by_object_[event.object])
        by_object_[event.object] =
            object.storage == trace::Storage::Static ? first_match("race", {trace_.strings[object.name]}) : none;
    return std::min({line_for_stack(top), line_for_stack(spawns_[event.thread]), by_top_[top].value_or(none),
                     by_object_[event.object].value_or(none)});
}

} // namespace unravel::replay
