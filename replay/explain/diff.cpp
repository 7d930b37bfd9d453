#include "replay/explain/diff.hpp"

#include "replay/inspect/conflict.hpp"
#include "replay/inspect/value.hpp"

#include <map>

namespace unravel::replay {
namespace {

/// A compare-exchange is a read when it fails.
Kind operation_class(const Site& site) {
    return site.kind == Kind::Rmw ? Kind::Read : site.kind;
}

bool is_same_operation(const Trace& first, EventIndex a, const Trace& second, EventIndex b) {
    // Addresses differ between builds, and names do not.
    return operation_class(first.site(a)) == operation_class(second.site(b)) &&
           (first.event(a).address == second.event(b).address || lasting_name(first, a) == lasting_name(second, b));
}

std::string bytes_seen(const Trace& trace, EventIndex index) {
    return trace.site(index).kind == Kind::Rmw ? bytes_before(trace, index) : value_bytes(trace, index);
}

bool is_same_value(const Trace& first, EventIndex a, const Trace& second, EventIndex b) {
    if (first.event(a).wide_size != 0)
        return value_bytes(first, a) == value_bytes(second, b);
    return first.event(a).value == second.event(b).value && first.site(a).attempt == second.site(b).attempt;
}

} // namespace

std::vector<ThreadId> match_threads(const Trace& first, const Trace& second) {
    std::map<std::pair<ThreadId, std::uint32_t>, ThreadId> children;
    for (ThreadId thread = 1; thread < second.threads.size(); ++thread)
        children[{second.threads[thread].parent, second.threads[thread].ordinal}] = thread;
    std::vector<ThreadId> matches{0};
    for (ThreadId thread = 1; thread < first.threads.size(); ++thread) {
        const auto found = children.find({matches[first.threads[thread].parent], first.threads[thread].ordinal});
        matches.push_back(found != children.end() ? found->second : trace::no_thread);
    }
    return matches;
}

std::optional<EventIndex> counterpart(const Trace& first, EventIndex index, const Trace& second) {
    const Event& event = first.event(index);
    const ThreadId thread = match_threads(first, second)[event.thread];
    const auto found = find_before(second.size(), [&](EventIndex other) {
        return second.event(other).thread == thread && second.event(other).step == event.step &&
               (second.site(other).kind == Kind::Flush) == (first.site(index).kind == Kind::Flush);
    });
    return found && is_same_operation(first, index, second, *found) ? found : std::nullopt;
}

Difference diff(const Trace& first, const Trace& second) {
    const std::vector<ThreadId> matches = match_threads(first, second);
    Difference difference;
    EventIndex common = 0;
    while (common < std::min(first.size(), second.size()) &&
           matches[first.event(common).thread] == second.event(common).thread &&
           is_same_operation(first, common, second, common) && is_same_value(first, common, second, common))
        ++common;
    if (common == first.size() && common == second.size())
        return difference;
    difference.parting = common;

    std::vector<std::vector<EventIndex>> second_by_thread(second.strands());
    for (EventIndex index = common; index < second.size(); ++index)
        second_by_thread[second.strand(index)].push_back(index);
    std::vector<bool> forked(first.threads.size());
    for (EventIndex index = common; index < first.size(); ++index) {
        const Event& event = first.event(index);
        if (first.site(index).kind == Kind::Flush || forked[event.thread] || matches[event.thread] == trace::no_thread)
            continue;
        // A step can be missing from one side, if its memory stayed private there.
        const std::vector<EventIndex>& candidates = second_by_thread[matches[event.thread]];
        const auto other =
            std::ranges::lower_bound(candidates, event.step, {}, [&](EventIndex at) { return second.event(at).step; });
        if (other == candidates.end() || second.event(*other).step != event.step)
            continue;
        if (!is_same_operation(first, index, second, *other)) {
            difference.forks.push_back({index, *other});
            forked[event.thread] = true;
        } else if (loads(first.site(index)) && bytes_seen(first, index) != bytes_seen(second, *other)) {
            difference.changed_reads.push_back({index, *other});
        }
    }
    return difference;
}

} // namespace unravel::replay
