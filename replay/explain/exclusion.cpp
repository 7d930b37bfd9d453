#include "replay/explain/sentences.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/value.hpp"
#include "replay/inspect/variable_path.hpp"

namespace unravel::replay {
namespace {

/// Two threads' ways into a section are compared event by event, so each is cut to this many.
constexpr std::size_t longest_approach = 500;

/// A thread's accesses and synchronisation between its last visit to the section and this entry, latest first.
std::vector<EventIndex> approach_to(const Trace& trace, EventIndex entry) {
    std::vector<EventIndex> approach;
    for (auto index = previous_of_thread(trace, entry, trace.event(entry).thread);
         index && approach.size() < longest_approach;
         index = previous_of_thread(trace, *index, trace.event(entry).thread)) {
        const Kind kind = trace.site(*index).kind;
        if (kind == Kind::Leave && trace.event(*index).address == trace.event(entry).address)
            break;
        if (trace::is_access(kind) || trace::is_synchronisation(kind))
            approach.push_back(*index);
    }
    return approach;
}

/// The latest look by one thread that came too early to see a store on the other's way in.
std::optional<Cause> missed_store(const Trace& trace, const std::vector<EventIndex>& looker,
                                  const std::vector<EventIndex>& storer) {
    for (auto read = looker.begin(); read != looker.end(); ++read) {
        const auto reread = [&](EventIndex later) { return loads(trace.site(later)) && overlap(trace, *read, later); };
        if (trace.site(*read).kind != Kind::Read || std::any_of(looker.begin(), read, reread))
            continue;
        for (auto write = storer.rbegin(); write != storer.rend(); ++write)
            if (*write > *read && conflict(trace, *read, *write) &&
                value_bytes(trace, *write) != value_bytes(trace, *read))
                return Cause{*read, *write};
    }
    return std::nullopt;
}

} // namespace

void explain_mutual_exclusion(const Trace& trace, Explanation& explanation) {
    const auto second = final_event(trace, Kind::Enter);
    const auto first = !second ? std::nullopt : find_before(*second, [&](EventIndex index) {
        return trace.site(index).kind == Kind::Enter && trace.event(index).address == trace.event(*second).address &&
               trace.event(index).thread == trace.event(*second).detail;
    });
    if (!first) {
        explanation.headline = "Two threads were inside one critical section at the same time.";
        return;
    }
    const std::string section = variable_name(trace, *second);
    explanation.headline =
        fmt::format("{} and {} were inside '{}' at the same time.", thread_title(trace, trace.event(*first).thread),
                    thread_title(trace, trace.event(*second).thread), section);
    const auto first_way = approach_to(trace, *first);
    const auto second_way = approach_to(trace, *second);
    if (!explanation.pair) {
        const auto one = missed_store(trace, first_way, second_way);
        const auto other = missed_store(trace, second_way, first_way);
        explanation.pair = one && (!other || one->first > other->first) ? one : other;
    }
    if (explanation.pair) {
        explanation.reasons.push_back(
            cause_sentence(trace, *explanation.pair, fmt::format("both entered '{}'", section)));
    } else if (const auto look =
                   std::ranges::find_if(second_way, [&](EventIndex index) { return loads(trace.site(index)); });
               look != second_way.end()) {
        explanation.reasons.push_back(origin_sentence(trace, *look, "On its way in, "));
    }
    explanation.reasons.push_back(
        {fmt::format("{} and had not left when {}.", clause_of(trace, *first), clause_of(trace, *second)),
         {*first, *second}});
}

} // namespace unravel::replay
