#include "replay/inspect/sections.hpp"

#include <algorithm>
#include <map>

namespace unravel::replay {

std::vector<Visit> find_visits(const Trace& trace) {
    std::vector<Visit> visits;
    std::map<std::uint64_t, std::vector<std::size_t>> open_by_section;
    for (EventIndex index = 0; index < trace.size(); ++index) {
        const Site& site = trace.site(index);
        if (site.kind != Kind::Enter && site.kind != Kind::Leave)
            continue;
        const Event& event = trace.event(index);
        std::vector<std::size_t>& open = open_by_section[event.address];
        if (site.kind == Kind::Leave) {
            const bool leaves_for_another = event.value == 1;
            const auto own = std::find_if(open.rbegin(), open.rend(), [&](std::size_t visit) {
                return visits[visit].thread == event.thread || leaves_for_another;
            });
            if (own != open.rend()) {
                visits[*own].leave = index;
                open.erase(std::next(own).base());
            }
            continue;
        }
        Visit visit{.thread = event.thread, .enter = index, .shared = site.shared};
        for (const std::size_t other : open)
            if (visits[other].thread != visit.thread && !(visits[other].shared && visit.shared))
                visit.clashes = visits[other].clashes = true;
        open.push_back(visits.size());
        visits.push_back(visit);
    }
    return visits;
}

} // namespace unravel::replay
