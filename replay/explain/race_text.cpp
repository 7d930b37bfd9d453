#include "replay/explain/race_text.hpp"

#include "replay/inspect/conflict.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/stack_text.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/variable_path.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <set>

namespace unravel::replay {
namespace {

void add_access(const Trace& trace, const RacingAccess& access, std::vector<std::string>& lines) {
    std::vector<std::string> locks;
    locks.reserve(access.locks.size());
    for (const EventIndex taken : access.locks)
        locks.push_back(variable_name(trace, taken) + (trace.site(taken).shared ? " (as a reader)" : ""));
    lines.push_back(fmt::format("  {}, holding {}", clause_of(trace, access.event),
                                locks.empty() ? no_lock_text(trace) : fmt::format("{}", fmt::join(locks, ", "))));
    if (const std::string stack = stack_text(trace, trace.site(access.event).frame); !stack.empty())
        lines.push_back("      " + stack);
}

/// The addresses that threads use between asking for a section and entering it, and the one that the explanation
/// blames.
std::set<std::uint64_t> addresses_of_lock(const Trace& trace, const Explanation& explanation) {
    std::set<std::uint64_t> addresses;
    std::vector<bool> is_asking(trace.threads.size());
    for (EventIndex index = 0; index < trace.size(); ++index) {
        const Kind kind = trace.site(index).kind;
        const Event& event = trace.event(index);
        if (kind == Kind::Request || kind == Kind::Enter)
            is_asking[event.thread] = kind == Kind::Request;
        else if (trace::is_access(kind) && is_asking[event.thread])
            addresses.insert(event.address);
    }
    if (explanation.pair && trace::is_access(trace.site(explanation.pair->first).kind))
        addresses.insert(trace.event(explanation.pair->first).address);
    return addresses;
}

} // namespace

const char* no_lock_text(const Trace& trace) {
    return trace.outcome.hidden_synchronisation ? "no lock that unravel can see" : "no lock";
}

std::vector<std::string> race_lines(const Trace& trace, const Race& race) {
    std::vector<std::string> lines{fmt::format("{} on {}:", race.is_certain ? "Data race" : "Possible data race",
                                               race_variable(trace, race.first.event, race.second.event))};
    add_access(trace, race.first, lines);
    add_access(trace, race.second, lines);
    return lines;
}

std::vector<Race> take_explained_races(const Trace& trace, const Explanation& explanation, std::vector<Race>& races) {
    const Verdict verdict = trace.outcome.verdict;
    if (races.empty() ||
        (verdict != Verdict::MutualExclusion && verdict != Verdict::Livelock && verdict != Verdict::Starvation))
        return {};
    const std::set<std::uint64_t> addresses = addresses_of_lock(trace, explanation);
    const auto on_lock = std::stable_partition(races.begin(), races.end(), [&](const Race& race) {
        return !addresses.contains(trace.event(race.first.event).address) &&
               !addresses.contains(trace.event(race.second.event).address);
    });
    std::vector<Race> explained(on_lock, races.end());
    races.erase(on_lock, races.end());
    return explained;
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
