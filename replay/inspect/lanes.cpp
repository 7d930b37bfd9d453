#include "replay/inspect/lanes.hpp"

#include "proto/preemptions.hpp"
#include "recorder/protocol/addresses.hpp"
#include "replay/inspect/sections.hpp"

#include <algorithm>

namespace unravel::replay {

/// Puts each span on the lowest track that is free when it begins.
class TrackLayer {
public:
    struct Open {
        EventIndex first;
        std::size_t track;
    };

    void begin(std::vector<Track>& tracks, EventIndex first, EventIndex never) {
        std::size_t track = tracks.size();
        if (free_.empty()) {
            tracks.emplace_back();
        } else {
            std::ranges::pop_heap(free_, std::greater());
            track = free_.back();
            free_.pop_back();
        }
        tracks[track].push_back({static_cast<ShortIndex>(first), static_cast<ShortIndex>(never)});
        open_.push_back({first, track});
    }

    /// Ends the newest span whose first event passes the test. Returns whether there is one.
    template <class Test>
    bool end(std::vector<Track>& tracks, EventIndex last, Test test) {
        const auto found =
            std::find_if(open_.rbegin(), open_.rend(), [&](const Open& open) { return test(open.first); });
        if (found == open_.rend())
            return false;
        tracks[found->track].back().last = static_cast<ShortIndex>(last);
        free_.push_back(found->track);
        std::ranges::push_heap(free_, std::greater());
        open_.erase(std::next(found).base());
        return true;
    }

private:
    std::vector<Open> open_;
    std::vector<std::size_t> free_;
};

class LaneBuilder {
public:
    LaneBuilder(const Trace& trace, Lanes& lanes)
        : trace_(trace), result_(lanes), layers_(trace.threads.size()), previous_(trace.threads.size()),
          preemptions_(trace.threads.size()), buffers_(model_of(trace) == MemoryModel::Tso) {}

    void add(EventIndex index) {
        const Event& event = trace_.event(index);
        const Site& site = trace_.site(index);
        result_.lanes_[event.thread].events.push_back(static_cast<ShortIndex>(index));
        preemptions_.add(event, site);
        if (preemptions_.count() != result_.preemptions_.size())
            result_.preemptions_.resize(preemptions_.count(), static_cast<ShortIndex>(index));
        if (buffers_)
            follow_buffer(index);
        if (site.kind == Kind::Flush)
            return;
        const auto previous = std::exchange(previous_[event.thread], index);
        if (trace::is_access(site.kind))
            return;
        if (previous &&
            (site.attempt == Attempt::Blocked || (traits_of(site.kind).has(trace::Blocks) &&
                                                  trace_.event(*previous).then_waits && *previous + 1 < index))) {
            begin(event.thread, Activity::Blocked, *previous);
            end(event.thread, Activity::Blocked, index, [](EventIndex) { return true; });
        }
        if (site.attempt == Attempt::Done)
            follow_operation(index);
    }

    bool saw_a_section() const { return saw_a_section_; }

private:
    void begin(ThreadId thread, Activity activity, EventIndex first) {
        const auto slot = static_cast<std::size_t>(activity);
        layers_[thread][slot].begin(result_.lanes_[thread].tracks[slot], first, trace_.size());
    }

    template <class Test>
    bool end(ThreadId thread, Activity activity, EventIndex last, Test test) {
        const auto slot = static_cast<std::size_t>(activity);
        return layers_[thread][slot].end(result_.lanes_[thread].tracks[slot], last, test);
    }

    /// Some programs unlock what another thread locked.
    void end_on_object(Activity activity, EventIndex index, bool for_anyone) {
        const Event& event = trace_.event(index);
        const auto is_same = [&](EventIndex first) { return trace_.event(first).address == event.address; };
        bool ended = end(event.thread, activity, index, is_same);
        for (ThreadId other = 0; for_anyone && !ended && other < layers_.size(); ++other)
            ended = end(other, activity, index, is_same);
    }

    void follow_buffer(EventIndex index) {
        const Event& event = trace_.event(index);
        const Site& site = trace_.site(index);
        const auto has_landed = [&](EventIndex store) { return trace_.event(store).step <= event.step; };
        if (site.kind == Kind::Flush || trace::drains_buffer(site.kind, site.order, event.value)) {
            while (end(event.thread, Activity::Buffering, index, has_landed)) {
            }
        } else if (site.buffered) {
            begin(event.thread, Activity::Buffering, index);
        }
    }

    void follow_operation(EventIndex index) {
        const Event& event = trace_.event(index);
        const Kind kind = trace_.site(index).kind;
        const bool is_annotated_lock = event.value == 1;
        if (kind == Kind::Lock || (kind == Kind::Acquire && is_annotated_lock)) {
            begin(event.thread, Activity::Holding, index);
        } else if (kind == Kind::Unlock || (kind == Kind::Release && is_annotated_lock)) {
            end_on_object(Activity::Holding, index, true);
        } else if (kind == Kind::Request || kind == Kind::Enter) {
            end_on_object(Activity::Wanting, index, false);
            begin(event.thread, kind == Kind::Request ? Activity::Wanting : Activity::Inside, index);
            saw_a_section_ = true;
        } else if (kind == Kind::Leave) {
            end_on_object(Activity::Inside, index, event.value == 1);
        } else if (kind == Kind::Output) {
            for (const std::uint32_t descriptor : {1U, 2U})
                if (auto& prints = result_.prints_[descriptor - 1];
                    event.address == protocol::make_key(protocol::KeyType::Stream, descriptor))
                    prints.push_back({index, event.value + (prints.empty() ? 0 : prints.back().total)});
        }
    }

    const Trace& trace_;
    Lanes& result_;
    std::vector<std::array<TrackLayer, 5>> layers_;
    std::vector<std::optional<EventIndex>> previous_;
    trace::PreemptionCounter preemptions_;
    bool buffers_;
    bool saw_a_section_ = false;
};

Lanes::Lanes(const Trace& trace) : trace_(&trace), lanes_(trace.threads.size()) {
    LaneBuilder builder(trace, *this);
    for (EventIndex index = 0; index < trace.size(); ++index)
        builder.add(index);
    if (builder.saw_a_section())
        for (const Visit& visit : find_visits(trace))
            if (visit.clashes)
                clashes_.insert(visit.enter);
}

std::optional<EventIndex> Lanes::latest_of(ThreadId thread, EventIndex index) const {
    const std::vector<ShortIndex>& events = lanes_[thread].events;
    const auto found = std::find_if(std::make_reverse_iterator(std::ranges::upper_bound(events, index)), events.rend(),
                                    [&](EventIndex other) { return trace_->strand(other) == thread; });
    return found != events.rend() ? std::optional<EventIndex>(*found) : std::nullopt;
}

std::optional<EventIndex> Lanes::next_of(ThreadId thread, EventIndex index) const {
    const std::vector<ShortIndex>& events = lanes_[thread].events;
    const auto found = std::find_if(std::ranges::upper_bound(events, index), events.end(),
                                    [&](EventIndex other) { return trace_->strand(other) == thread; });
    return found != events.end() ? std::optional<EventIndex>(*found) : std::nullopt;
}

std::optional<EventIndex> Lanes::at_step(ThreadId thread, std::uint64_t step) const {
    // A flush has the step of its store, which is out of order, so it stands for the event before it.
    const auto step_by = [&](EventIndex index) {
        const auto latest = latest_of(thread, index);
        return latest ? trace_->event(*latest).step : 0;
    };
    const std::vector<ShortIndex>& events = lanes_[thread].events;
    const auto found = std::ranges::lower_bound(events, step, {}, step_by);
    return found != events.end() && step_by(*found) == step ? std::optional<EventIndex>(*found) : std::nullopt;
}

std::vector<EventIndex> Lanes::ongoing(ThreadId thread, Activity activity, EventIndex index) const {
    std::vector<EventIndex> firsts;
    for (const Track& track : lanes_[thread].tracks_of(activity))
        if (const auto span = std::ranges::upper_bound(track, index, {}, &Span::last);
            span != track.end() && span->first <= index)
            firsts.push_back(span->first);
    std::ranges::sort(firsts);
    return firsts;
}

std::string_view Lanes::output_at(int descriptor, EventIndex index) const {
    const std::string_view all = descriptor == 1 ? trace_->standard_output : trace_->standard_error;
    if (index + 1 >= trace_->size())
        return all;
    const std::vector<Print>& prints = prints_[descriptor == 1 ? 0 : 1];
    const auto after = std::ranges::upper_bound(prints, index, {}, &Print::event);
    return all.substr(0, after == prints.begin() ? 0 : std::prev(after)->total);
}

} // namespace unravel::replay
