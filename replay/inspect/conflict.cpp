#include "replay/inspect/conflict.hpp"

namespace unravel::replay {
namespace {

/// An unlock or a wake-up only follows from an earlier operation, which is the one that competed.
bool is_consequence(const Site& site, const Site& other) {
    if (site.kind == Kind::Unlock)
        return other.kind != Kind::Lock || other.attempt == Attempt::Done || other.attempt == Attempt::Blocked;
    return site.kind == Kind::Wake && site.attempt != Attempt::TimedOut;
}

/// A poll, or a change to a descriptor, does not say which channel it is about.
bool share_a_channel(const Trace& trace, EventIndex a, EventIndex b) {
    const auto moves_data = [&](EventIndex index) {
        return trace.site(index).kind == Kind::Send || trace.site(index).kind == Kind::Receive;
    };
    return !moves_data(a) || !moves_data(b) || trace.event(a).detail >> 32 == trace.event(b).detail >> 32;
}

} // namespace

bool overlap(const Trace& trace, EventIndex a, EventIndex b) {
    const std::uint64_t first = trace.event(a).address;
    const std::uint64_t second = trace.event(b).address;
    return second - first < trace.site(a).size || first - second < trace.site(b).size;
}

bool conflict(const Trace& trace, EventIndex a, EventIndex b) {
    if (trace.event(a).thread == trace.event(b).thread)
        return false;
    const Site& first = trace.site(a);
    const Site& second = trace.site(b);
    if (trace::is_on_descriptor(first.kind) && trace::is_on_descriptor(second.kind))
        return share_a_channel(trace, a, b);
    if (!overlap(trace, a, b))
        return false;
    if (first.kind == Kind::Free || second.kind == Kind::Free)
        return touches_memory(first.kind) && touches_memory(second.kind);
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
