#include "replay/explain/race_text.hpp"

#include "replay/inspect/conflict.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/variable_path.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace unravel::replay {
namespace {

constexpr std::size_t most_frames = 8;

void add_access(const Trace& trace, const RacingAccess& access, std::vector<std::string>& lines) {
    std::vector<std::string> locks;
    locks.reserve(access.locks.size());
    for (const EventIndex taken : access.locks)
        locks.push_back(variable_name(trace, taken) + (trace.site(taken).shared ? " (as a reader)" : ""));
    lines.push_back(fmt::format("  {}, holding {}", clause_of(trace, access.event),
                                locks.empty() ? "no lock" : fmt::format("{}", fmt::join(locks, ", "))));
    std::size_t shown = 0;
    for (trace::FrameId id = trace.site(access.event).frame; id != 0; id = trace.frames[id].caller) {
        const trace::Frame& frame = trace.frames[id];
        if (frame.library)
            continue;
        if (++shown > most_frames) {
            lines.emplace_back("      ...");
            break;
        }
        lines.push_back(
            fmt::format("      in {} ({})", printable(trace.strings[frame.function]), place_of(trace, frame)));
    }
}

} // namespace

std::vector<std::string> race_lines(const Trace& trace, const Race& race) {
    std::vector<std::string> lines{
        fmt::format("{} on {}:", trace.outcome.hidden_synchronisation ? "Possible data race" : "Data race",
                    race_variable(trace, race.first.event, race.second.event))};
    add_access(trace, race.first, lines);
    add_access(trace, race.second, lines);
    return lines;
}

void put_telling_races_first(const Trace& trace, const Explanation& explanation, std::vector<Race>& races) {
    const auto remoteness = [&](const Race& race) {
        const auto is_on_its_memory = [&](EventIndex index) { return overlap(trace, race.second.event, index); };
        if (const auto& pair = explanation.pair) {
            if (race_key(trace, pair->first, pair->second) == race_key(trace, race.first.event, race.second.event))
                return 0;
            if (is_on_its_memory(pair->first))
                return 1;
        }
        const auto mentions_it = [&](const Sentence& reason) {
            return std::ranges::any_of(reason.events, is_on_its_memory);
        };
        return std::ranges::any_of(explanation.reasons, mentions_it) ? 2 : 3;
    };
    std::ranges::stable_sort(races, {}, remoteness);
}

} // namespace unravel::replay
