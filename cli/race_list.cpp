#include "race_list.hpp"

#include "console.hpp"
#include "replay/explain/race_text.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/variable_path.hpp"

#include <span>

namespace unravel::cli {
namespace {

constexpr std::size_t most_shown = 3;
/// Each comes with two call stacks, and a few lines that share a table can make many thousands of pairs.
constexpr std::size_t most_listed = 100;

Json access_json(const trace::Trace& trace, const replay::RacingAccess& access) {
    Json json = event_json(trace, access.event);
    json["locks"] = Json::array();
    for (const trace::EventIndex taken : access.locks)
        json["locks"].push_back(replay::variable_name(trace, taken));
    return json;
}

} // namespace

RaceList::RaceList(const trace::Trace& trace) {
    std::vector<replay::Race> races = replay::find_races(trace);
    if (races.empty())
        return;
    const replay::Explanation explanation = replay::explain(trace);
    const std::vector<replay::Race> explained = replay::take_explained_races(trace, explanation, races);
    replay::put_telling_races_first(trace, explanation, races);
    for (const replay::Race& race : races)
        add(trace, race);
    for (const replay::Race& race : explained)
        entries_.push_back({&trace, race, true});
}

void RaceList::add_to(Json& json) const {
    json["races"] = Json::array();
    json["races_omitted"] = entries_.size() - std::min(entries_.size(), most_listed);
    // Those that the verdict explains come last, and must not be the ones that are left out.
    const std::span<const Entry> explained = std::span(entries_).subspan(unexplained());
    for (const auto part :
         {std::span(entries_).first(unexplained_in_json()), explained.first(std::min(explained.size(), most_listed))})
        for (const auto& [trace, race, is_explained] : part)
            json[trace->outcome.hidden_synchronisation ? "possible_races" : "races"].push_back(
                {{"variable", replay::race_variable(*trace, race.first.event, race.second.event)},
                 {"first", access_json(*trace, race.first)},
                 {"second", access_json(*trace, race.second)},
                 {"explained", is_explained}});
}

void RaceList::print(bool everything) const {
    const std::size_t shown = everything ? entries_.size() : std::min(unexplained(), most_shown);
    for (const auto& [trace, race, is_explained] : std::span(entries_).first(shown)) {
        print_line("");
        for (const std::string& line : replay::race_lines(*trace, race))
            print_line(line);
    }
    if (shown >= unexplained())
        return;
    const std::string listing =
        unexplained_in_json() == unexplained()
            ? "which --json lists"
            : fmt::format("of which --json lists {}", std::max(unexplained_in_json(), shown) - shown);
    print_line(fmt::format("\n... and {}, {}.", replay::counted(unexplained() - shown, "more race"), listing));
}

std::size_t RaceList::unexplained() const {
    return static_cast<std::size_t>(std::ranges::count(entries_, false, &Entry::is_explained));
}

std::size_t RaceList::unexplained_in_json() const {
    return std::min(unexplained(), most_listed - std::min(entries_.size() - unexplained(), most_listed));
}

} // namespace unravel::cli
