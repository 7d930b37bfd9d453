#include "race_list.hpp"

#include "console.hpp"
#include "replay/explain/race_text.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/variable_path.hpp"

#include <numeric>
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

RaceList::RaceList(const std::vector<replay::SightedRace>& races, std::vector<trace::Suppression> suppressions)
    : suppressions_(std::move(suppressions)) {
    for (const replay::SightedRace& sighted : races)
        add(*sighted.trace, sighted.race);
}

RaceList::RaceList(const trace::Trace& trace) : suppressions_(replay::suppressions_of(trace.program)) {
    std::vector<replay::Race> races;
    for (replay::Race& race : replay::find_all_races(trace))
        race.is_suppressed() ? add(trace, race) : races.push_back(std::move(race));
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

void RaceList::add(const trace::Trace& trace, const replay::Race& race) {
    if (!race.is_suppressed())
        entries_.push_back({&trace, race});
    else if (race.suppression < hidden_.size())
        ++hidden_[race.suppression];
}

void RaceList::add_to(Json& json) const {
    for (std::size_t line = 0; line < suppressions_.size(); ++line)
        json["suppressions"].push_back({{"origin", replay::printable(suppressions_[line].origin)},
                                        {"suppression", replay::printable(suppressions_[line].text)},
                                        {"applies", replay::is_for_races(suppressions_[line])},
                                        {"races", hidden_[line]}});
    json["races"] = Json::array();
    json["races_omitted"] = entries_.size() - std::min(entries_.size(), most_listed);
    // Those that the verdict explains come last, and must not be the ones that are left out.
    const std::span<const Entry> explained = std::span(entries_).subspan(unexplained());
    for (const auto part :
         {std::span(entries_).first(unexplained_in_json()), explained.first(std::min(explained.size(), most_listed))})
        for (const auto& [trace, race, is_explained] : part)
            json[race.is_certain ? "races" : "possible_races"].push_back(
                {{"variable", replay::race_variable(*trace, race.first.event, race.second.event)},
                 {"first", access_json(*trace, race.first)},
                 {"second", access_json(*trace, race.second)},
                 {"explained", is_explained}});
}

void RaceList::print(bool everything) const {
    print_races(everything);
    print_suppressions(everything);
}

void RaceList::print_suppressions(bool everything) const {
    // A project's file may have hundreds of lines, of which most are for its other programs.
    constexpr std::size_t most_idle_lines = 10;
    if (suppressions_.empty())
        return;
    print_line(fmt::format("\nSuppressions hid {}:",
                           replay::counted(std::accumulate(hidden_.begin(), hidden_.end(), std::size_t{0}), "race")));
    const auto idle = static_cast<std::size_t>(std::ranges::count(hidden_, 0));
    const bool lists_idle = everything || idle <= most_idle_lines;
    for (std::size_t line = 0; line < suppressions_.size(); ++line)
        if (const trace::Suppression& suppression = suppressions_[line]; hidden_[line] != 0 || lists_idle)
            print_line(fmt::format("{:>5}  {} ({}{})", hidden_[line], replay::printable(suppression.text),
                                   replay::printable(suppression.origin),
                                   replay::is_for_races(suppression) ? "" : ", not a kind that hides races"));
    if (!lists_idle)
        print_line(fmt::format("{:>5}  by each of {}", 0, replay::counted(idle, "other line")));
}

void RaceList::print_races(bool everything) const {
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
