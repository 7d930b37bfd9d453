#include "replay/inspect/conflict.hpp"

namespace unravel::replay {
namespace {

using trace::Conflict;

/// An unlock only competes with an attempt to lock that gave up, and a wake-up only if it was a timeout.
bool is_consequence(const Site& site, const Site& other) {
    if (traits_of(site.kind).conflict != Conflict::Follows)
        return false;
    if (traits_of(site.kind).has(trace::Acquires))
        return site.attempt != Attempt::TimedOut;
    const bool takes_object =
        traits_of(other.kind).route == trace::Route::Object && traits_of(other.kind).has(trace::Acquires);
    return !takes_object || other.attempt == Attempt::Done || other.attempt == Attempt::Blocked;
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
        return trace::touches_memory(first.kind) && trace::touches_memory(second.kind);
    if (trace::may_be_private(first.kind) && trace::may_be_private(second.kind))
        return !enters_buffer(trace, a) && !enters_buffer(trace, b) &&
               (traits_of(first.kind).has(trace::Writes) || traits_of(second.kind).has(trace::Writes));
    return trace::is_synchronisation(first.kind) && trace::is_synchronisation(second.kind) &&
           !(first.shared && second.shared) && !is_consequence(first, second) && !is_consequence(second, first) &&
           !commute(first.kind, second.kind);
}

std::optional<EventIndex> find_step(const Trace& trace, EventIndex end, ThreadId thread, std::uint64_t step) {
    const auto found = find_before(
        end, [&](EventIndex index) { return trace.strand(index) == thread && trace.event(index).step <= step; });
    return found && trace.event(*found).step == step ? found : std::nullopt;
}

const trace::Sighting* sighting_of(const Trace& trace, EventIndex read) {
    const auto& sightings = trace.threads[trace.event(read).thread].sightings;
    const auto found = std::ranges::lower_bound(sightings, trace.event(read).step, {}, &trace::Sighting::step);
    return found != sightings.end() && found->step == trace.event(read).step ? &*found : nullptr;
}

std::vector<EventIndex> buffered_stores(const Trace& trace, ThreadId thread, EventIndex before) {
    std::vector<EventIndex> buffered;
    std::uint64_t flushed = 0;
    for (EventIndex index = before; model_of(trace) == MemoryModel::Tso && index-- > 0;) {
        const Event& event = trace.event(index);
        const Site& site = trace.site(index);
        if (event.thread != thread)
            continue;
        if (site.kind == Kind::Flush)
            flushed = std::max(flushed, event.step);
        else if (event.step <= flushed || trace::drains_buffer(site.kind, site.order, event.value))
            break;
        else if (site.buffered)
            buffered.push_back(index);
    }
    std::ranges::reverse(buffered);
    return buffered;
}

std::optional<EventIndex> writer_of(const Trace& trace, EventIndex read) {
    const Event& event = trace.event(read);
    const auto is_store = [&](EventIndex index) { return stores(trace.site(index)) && overlap(trace, index, read); };
    if (const trace::Sighting* sighting = sighting_of(trace, read)) {
        if (sighting->store_step != 0)
            return find_step(trace, read, sighting->store_thread, sighting->store_step);
        const std::uint64_t seen = trace.site(read).kind == Kind::Rmw ? event.detail : event.value;
        return find_before(read, [&](EventIndex index) { return is_store(index) && trace.event(index).value == seen; });
    }
    const std::vector<EventIndex> own = buffered_stores(trace, event.thread, read);
    if (const auto newest = std::find_if(own.rbegin(), own.rend(), is_store); newest != own.rend())
        return *newest;
    const auto change = find_before(read, [&](EventIndex index) {
        return trace.site(index).kind == Kind::Flush ? overlap(trace, index, read)
                                                     : is_store(index) && !enters_buffer(trace, index);
    });
    return change ? find_step(trace, *change + 1, trace.event(*change).thread, trace.event(*change).step)
                  : std::nullopt;
}

} // namespace unravel::replay
