#include "gui/model/run.hpp"

#include "replay/inspect/sections.hpp"

#include <algorithm>

namespace unravel::gui {

Run::Run(trace::Trace from)
    : trace(std::move(from)), explanation(replay::explain(trace)), variables(trace), lanes(trace.threads.size()) {
    for (EventIndex index = 0; index < trace.size(); ++index)
        lanes[trace.event(index).thread].events.push_back(index);
    for (const replay::Visit& visit : replay::find_visits(trace)) {
        std::vector<Band>& bands = lanes[visit.thread].bands;
        const EventIndex last = visit.leave.value_or(trace.size());
        bands.push_back({visit.enter, last, std::max(last, bands.empty() ? 0 : bands.back().reach), visit.clashes});
        // A run ends at its first failure, so the last entry that clashes is the one that made the clash.
        if (visit.clashes)
            overlap = visit.enter;
    }
}

std::optional<EventIndex> Run::latest_of(ThreadId thread, EventIndex index) const {
    const std::vector<EventIndex>& events = lanes[thread].events;
    const auto after = std::ranges::upper_bound(events, index);
    return after == events.begin() ? std::nullopt : std::optional(*std::prev(after));
}

} // namespace unravel::gui
