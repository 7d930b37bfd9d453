#include "proto/trace.hpp"

#include "proto/preemptions.hpp"

#include <algorithm>
#include <sys/mman.h>

namespace unravel::trace {

void EventList::reserve(std::size_t count) {
    constexpr std::uintptr_t huge_page = 2 << 20;
    items.reserve(count);
    auto* const start = reinterpret_cast<char*>(items.data());
    const std::size_t skipped = -reinterpret_cast<std::uintptr_t>(start) % huge_page;
    if (count * sizeof(Event) > skipped + huge_page)
        ::madvise(start + skipped, (count * sizeof(Event) - skipped) / huge_page * huge_page, MADV_HUGEPAGE);
}

void EventList::add_wide(Event event, std::string_view wide_value) {
    event.wide_size = static_cast<std::uint16_t>(wide_value.size());
    event.value = wide_data.size();
    wide_data += wide_value;
    items.push_back(event);
}

void EventList::clear() {
    items.clear();
    wide_data.clear();
}

void Trace::recount() {
    PreemptionCounter preemptions(threads.size());
    for (Thread& thread : threads)
        thread.steps = 0;
    for (const Event& event : events.items) {
        preemptions.add(event, sites[event.site]);
        threads[event.thread].steps = std::max(threads[event.thread].steps, event.step);
    }
    outcome.events = size();
    outcome.preemptions = preemptions.count();
}

FrameId Trace::user_frame_id(FrameId innermost) const {
    for (FrameId id = innermost; id != 0; id = frames[id].caller)
        if (!frames[id].library)
            return id;
    return innermost;
}

} // namespace unravel::trace
