#include "replay/inspect/conflict.hpp"

namespace unravel::replay {
namespace {

/// An unlock or a wake-up only follows from an earlier operation, which is the one that competed.
bool is_consequence(const Site& site, const Site& other) {
    if (site.kind == Kind::Unlock)
        return other.kind != Kind::Lock || other.attempt == Attempt::Done || other.attempt == Attempt::Blocked;
    return site.kind == Kind::Wake && site.attempt != Attempt::TimedOut;
}

} // namespace

bool overlap(const Trace& trace, EventIndex a, EventIndex b) {
    const std::uint64_t first = trace.event(a).address;
    const std::uint64_t second = trace.event(b).address;
    return second - first < trace.site(a).size || first - second < trace.site(b).size;
}

bool conflict(const Trace& trace, EventIndex a, EventIndex b) {
    if (trace.event(a).thread == trace.event(b).thread || !overlap(trace, a, b))
        return false;
    const Site& first = trace.site(a);
    const Site& second = trace.site(b);
    if (trace::is_access(first.kind) && trace::is_access(second.kind))
        return stores(first) || stores(second);
    return trace::is_synchronisation(first.kind) && trace::is_synchronisation(second.kind) &&
           !(first.shared && second.shared) && !is_consequence(first, second) && !is_consequence(second, first) &&
           !(first.kind == Kind::SemPost && second.kind == Kind::SemPost);
}

std::optional<EventIndex> writer_of(const Trace& trace, EventIndex read) {
    return find_before(read,
                       [&](EventIndex index) { return stores(trace.site(index)) && overlap(trace, index, read); });
}

} // namespace unravel::replay
