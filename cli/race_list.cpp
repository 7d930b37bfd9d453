#include "race_list.hpp"

#include "console.hpp"
#include "replay/explain/race_text.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/variable_path.hpp"

#include <span>

namespace unravel::cli {
namespace {

constexpr std::size_t most_shown = 3;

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
    if (races.size() > 1)
        replay::put_telling_races_first(trace, replay::explain(trace), races);
    for (const replay::Race& race : races)
        add(trace, race);
}

void RaceList::add_to(Json& json) const {
    json["races"] = Json::array();
    for (const auto& [trace, race] : entries_)
        json[trace->outcome.hidden_synchronisation ? "possible_races" : "races"].push_back(
            {{"variable", replay::race_variable(*trace, race.first.event, race.second.event)},
             {"first", access_json(*trace, race.first)},
             {"second", access_json(*trace, race.second)}});
}

void RaceList::print(bool everything) const {
    const std::size_t shown = everything ? entries_.size() : std::min(entries_.size(), most_shown);
    for (const auto& [trace, race] : std::span(entries_).first(shown)) {
        print_line("");
        for (const std::string& line : replay::race_lines(*trace, race))
            print_line(line);
    }
    if (shown < entries_.size())
        print_line(
            fmt::format("\n... and {}, which --json lists.", replay::counted(entries_.size() - shown, "more race")));
}

} // namespace unravel::cli
