#include "replay/inspect/thread_states.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/inspect/variable_path.hpp"

#include <map>

namespace unravel::replay {

namespace {

using Phase = ThreadStatus::Phase;

/// By lock: the events that took it.
using Holdings = std::multimap<std::uint64_t, EventIndex>;

std::optional<ThreadId> holder_in_the_way(const Trace& trace, const Holdings& holdings, EventIndex lock) {
    for (auto [held, end] = holdings.equal_range(trace.event(lock).address); held != end; ++held)
        if (trace.event(held->second).thread != trace.event(lock).thread &&
            !(trace.site(held->second).shared && trace.site(lock).shared))
            return trace.event(held->second).thread;
    return std::nullopt;
}

} // namespace

std::vector<ThreadStatus> thread_statuses(const Trace& trace, const Lanes& lanes, EventIndex index) {
    std::vector<ThreadStatus> statuses(lanes.size());
    Holdings holdings;
    for (ThreadId thread = 0; thread < lanes.size(); ++thread) {
        ThreadStatus& status = statuses[thread];
        status.at = lanes.latest_of(thread, index);
        if (status.at)
            status.phase = trace.site(*status.at).kind == Kind::Finish ? Phase::Finished : Phase::Runnable;
        status.locks = lanes.ongoing(thread, Activity::Holding, index);
        for (const EventIndex taken : status.locks)
            holdings.emplace(trace.event(taken).address, taken);
    }
    for (ThreadId thread = 0; thread < lanes.size(); ++thread) {
        ThreadStatus& status = statuses[thread];
        if (status.phase != Phase::Runnable)
            continue;
        const bool is_stuck = trace.site(*status.at).attempt == Attempt::Blocked;
        const auto next = is_stuck ? status.at : lanes.next_of(thread, index);
        if (!next || trace.site(*next).attempt == Attempt::Busy)
            continue;
        const Event& event = trace.event(*next);
        const Kind kind = trace.site(*next).kind;
        if (is_stuck && !trace::is_on_descriptor(kind) && event.detail < lanes.size())
            status.awaited = static_cast<ThreadId>(event.detail);
        else if (kind == Kind::Lock)
            status.awaited = holder_in_the_way(trace, holdings, *next);
        else if (kind == Kind::Join && statuses[event.value].phase != Phase::Finished)
            status.awaited = static_cast<ThreadId>(event.value);
        if (is_stuck || status.awaited ||
            (kind != Kind::Lock && kind != Kind::Join && !lanes.ongoing(thread, Activity::Blocked, index).empty())) {
            status.phase = Phase::Waiting;
            status.at = next;
        }
    }
    return statuses;
}

std::string status_text(const Trace& trace, const Lanes& lanes, ThreadId thread, const ThreadStatus& status,
                        EventIndex index) {
    if (status.phase == Phase::Unborn || status.phase == Phase::Finished)
        return status.phase == Phase::Unborn ? "not started" : "finished";
    if (status.phase == Phase::Waiting) {
        const Kind kind = trace.site(*status.at).kind;
        if (kind == Kind::Spin)
            return action_of(trace, *status.at);
        return "waits to " + purpose_of(trace, *status.at) +
               (status.awaited && kind != Kind::Join ? ", which " + thread_label(*status.awaited) + " holds" : "");
    }
    if (const auto inside = lanes.ongoing(thread, Activity::Inside, index); !inside.empty())
        return "inside '" + variable_name(trace, inside.back()) + "'";
    if (const auto wanting = lanes.ongoing(thread, Activity::Wanting, index); !wanting.empty())
        return "wants to enter '" + variable_name(trace, wanting.back()) + "'";
    return trace.event(index).thread == thread ? "running" : "can run";
}

} // namespace unravel::replay
