#include "replay/report/report.hpp"

#include "proto/atomic_file.hpp"
#include "replay/attach/whereabouts.hpp"
#include "replay/explain/race_text.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"

namespace unravel::replay {

Report::Report(const Trace& of, const std::string& file)
    : trace(of), explanation(explain(of)),
      facts(fmt::format("{} and {}, from a {} run under {} of: {}", counted(of.outcome.events, "event"),
                        counted(of.outcome.preemptions, "preemption"), kind_of_run(of.program), name_of(model_of(of)),
                        command_of(of.program))),
      replay_command("unravel replay " + shell_word(file)) {
    constexpr std::size_t most_races = 3;
    constexpr std::size_t most_bytes = 4000;
    constexpr std::size_t most_lines = 30;
    std::vector<Race> races = find_races(trace);
    take_explained_races(trace, explanation, races);
    put_telling_races_first(trace, explanation, races);
    races.resize(std::min(races.size(), most_races));
    for (const Race& race : races)
        for (std::string& line : replay::race_lines(trace, race))
            race_lines.push_back(std::move(line));
    for (const auto& [title, all] : {std::pair<std::string, std::string_view>("Standard output", trace.standard_output),
                                     {"Standard error", trace.standard_error}}) {
        std::vector<std::string> lines = source_lines(all.substr(all.size() - std::min(all.size(), most_bytes)));
        const bool is_cut = all.size() > most_bytes || lines.size() > most_lines;
        lines.erase(lines.begin(), lines.end() - static_cast<std::ptrdiff_t>(std::min(lines.size(), most_lines)));
        if (!lines.empty())
            outputs.emplace_back(title + (is_cut ? ", at its end" : ""), std::move(lines));
    }
}

Result<> write_report(const Report& report, const std::filesystem::path& path) {
    return write_file(path, path.extension() == ".md" || path.extension() == ".markdown" ? markdown_of(report)
                                                                                         : html_of(report));
}

} // namespace unravel::replay
