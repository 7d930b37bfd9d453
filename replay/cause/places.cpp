#include "replay/cause/places.hpp"

#include <algorithm>
#include <unordered_set>

namespace unravel::replay {
namespace {

using trace::Frame;
using trace::FrameId;

/// A trace does not show private work, so only its length tells an accessor from a function that computes a result and
/// stores it. This many statements may come before its access, which leaves room for a check and a lock.
constexpr std::ptrdiff_t statements_before_access = 2;

bool is_near_start_of_function(const Trace& trace, const Frame& frame) {
    const auto source = std::ranges::find(trace.sources, frame.file, &trace::Source::path);
    if (frame.function_line == 0 || frame.function_line > frame.line)
        return false;
    if (source == trace.sources.end())
        return frame.line - frame.function_line <= statements_before_access + 1;
    std::uint32_t line = 1;
    std::ptrdiff_t statements = 0;
    for (auto at = source->text.begin(); at != source->text.end() && line < frame.line; ++at) {
        line += *at == '\n' ? 1 : 0;
        statements += *at == ';' && line >= frame.function_line ? 1 : 0;
    }
    return statements <= statements_before_access;
}

/// The user's frames, innermost first.
std::vector<FrameId> user_frames(const Trace& trace, const Site& site) {
    std::vector<FrameId> frames;
    for (FrameId id = site.frame; id != 0; id = trace.frames[id].caller)
        if (!trace.frames[id].library)
            frames.push_back(id);
    return frames;
}

auto function_of(const Trace& trace, const Frame& frame) {
    return std::tuple(trace.strings[frame.file], trace.strings[frame.function], frame.function_line);
}

/// The steps of one wait on a condition variable are one operation to its caller, as are the outcomes of one
/// compare-exchange, and a store and its flush.
Kind operation_of(const Site& site, bool function_waits) {
    if (function_waits && trace::is_synchronisation(site.kind))
        return Kind::Wait;
    return site.kind == Kind::Rmw || site.kind == Kind::Spin ? Kind::Read
           : site.kind == Kind::Flush                        ? Kind::Write
                                                             : site.kind;
}

} // namespace

void Places::learn_wrappers(const Trace& trace, const std::vector<Ordering>& orderings) {
    std::unordered_set<std::uint64_t> contended;
    for (const Ordering& ordering : orderings)
        contended.insert({trace.event(ordering.first).address, trace.event(ordering.second).address});
    std::vector<bool> matters(trace.sites.size());
    std::set<FrameId> waits;
    for (const Event& event : trace.events.items) {
        if (matters[event.site])
            continue;
        const Site& site = trace.sites[event.site];
        matters[event.site] = trace::is_synchronisation(site.kind) || contended.contains(event.address);
        if (site.kind == Kind::Wait)
            waits.insert(site.frame);
    }
    for (trace::SiteId id = 0; id < trace.sites.size(); ++id) {
        const Site& site = trace.sites[id];
        const std::vector<FrameId> frames = matters[id] ? user_frames(trace, site) : std::vector<FrameId>();
        for (std::size_t depth = 0; depth + 1 < frames.size(); ++depth) {
            const Frame& frame = trace.frames[frames[depth]];
            const Frame& caller = trace.frames[frames[depth + 1]];
            const bool synchronises = trace::is_synchronisation(site.kind);
            Conduct& conduct = conduct_[{function_of(trace, frame), synchronises}];
            if (conduct.operations.emplace(frame.line, operation_of(site, waits.contains(site.frame))).second)
                conduct.is_wrapper =
                    conduct.operations.size() == 1 && (synchronises || is_near_start_of_function(trace, frame));
            conduct.callers.emplace(trace.strings[caller.file], caller.line);
        }
    }
}

FrameId Places::naming_frame(const Trace& trace, const Site& site, bool even_if_called_once) const {
    const bool synchronises = trace::is_synchronisation(site.kind);
    const std::vector<FrameId> frames = user_frames(trace, site);
    FrameId naming = trace.user_frame_id(site.frame);
    for (std::size_t depth = 0; depth + 1 < frames.size(); ++depth) {
        const Frame& frame = trace.frames[frames[depth]];
        const auto conduct = conduct_.find({function_of(trace, frame), synchronises});
        if (conduct == conduct_.end() || !conduct->second.is_wrapper)
            break;
        if (conduct->second.callers.size() > 1 || (even_if_called_once && depth == 0))
            naming = frames[depth + 1];
    }
    return naming;
}

PlaceId Places::intern(const Trace& trace, const Site& site, Kind kind) {
    const Frame& frame = trace.frames[naming_frame(trace, site)];
    const auto [line, is_new_line] = line_ids_.try_emplace({trace.strings[frame.file], frame.line}, lines_.size());
    if (is_new_line)
        lines_.push_back(line->first);
    const auto [place, is_new_place] =
        place_ids_.try_emplace({line->second, kind, site.attempt, trace::is_atomic(site.order)}, places_.size());
    if (is_new_place)
        places_.push_back(place->first);
    return place->second;
}

Places::Index::Index(Places& places, const Trace& trace) : places_(places), trace_(trace), threads_{0} {
    for (const Site& site : trace.sites) {
        by_site_.push_back(places.intern(trace, site, site.kind));
        as_read_.push_back(site.kind == Kind::Rmw ? places.intern(trace, site, Kind::Read) : by_site_.back());
    }
    for (ThreadId thread = 1; thread < trace.threads.size(); ++thread) {
        const trace::Thread& row = trace.threads[thread];
        threads_.push_back(
            places.spawn_paths_.try_emplace({threads_[row.parent], row.ordinal}, places.spawn_paths_.size() + 1)
                .first->second);
    }
}

PlaceId Places::Index::place(EventIndex index) const {
    return (effective_kind(trace_, index) == Kind::Read ? as_read_ : by_site_)[trace_.event(index).site];
}

} // namespace unravel::replay
