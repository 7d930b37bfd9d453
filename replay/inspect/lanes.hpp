// A trace arranged by thread, so that the state at any event is a binary search away.
#pragma once

#include "replay/vocabulary.hpp"

#include <array>
#include <set>
#include <vector>

namespace unravel::replay {

/// An event's index, where one is kept for every event. The reader's limit on events makes it fit.
using ShortIndex = std::uint32_t;

enum class Activity : std::uint8_t { Wanting, Inside, Holding, Blocked, Buffering };

/// From the event that begins an activity to the one that ends it, which is the trace's size if none does.
struct Span {
    ShortIndex first = 0;
    ShortIndex last = 0;
    bool operator==(const Span&) const = default;
};

/// Spans that do not overlap, in order.
using Track = std::vector<Span>;

struct Lane {
    const std::vector<Track>& tracks_of(Activity activity) const { return tracks[static_cast<std::size_t>(activity)]; }

    std::vector<ShortIndex> events; ///< Its flushes too.
    std::array<std::vector<Track>, 5> tracks;
};

/// The trace must outlive it.
class Lanes {
public:
    explicit Lanes(const Trace& trace);

    std::size_t size() const { return lanes_.size(); }
    const Lane& operator[](ThreadId thread) const { return lanes_[thread]; }

    // These three pass over flushes.
    /// The thread's latest event at or before `index`.
    std::optional<EventIndex> latest_of(ThreadId thread, EventIndex index) const;
    /// Its first event after `index`.
    std::optional<EventIndex> next_of(ThreadId thread, EventIndex index) const;
    std::optional<EventIndex> at_step(ThreadId thread, std::uint64_t step) const;

    /// The events that began what still goes on just after `index`, oldest first.
    std::vector<EventIndex> ongoing(ThreadId thread, Activity activity, EventIndex index) const;

    /// The events that come right after a preemption.
    const std::vector<ShortIndex>& preemptions() const { return preemptions_; }
    /// The entries of the visits that overlap one which they should exclude.
    const std::set<EventIndex>& clashes() const { return clashes_; }

    /// What the program has printed to descriptor 1 or 2 just after an event. What no event accounts for comes last.
    std::string_view output_at(int descriptor, EventIndex index) const;

private:
    friend class LaneBuilder;

    struct Print {
        EventIndex event;
        std::uint64_t total;
    };

    const Trace* trace_;
    std::vector<Lane> lanes_;
    std::vector<ShortIndex> preemptions_;
    std::set<EventIndex> clashes_;
    std::array<std::vector<Print>, 2> prints_;
};

} // namespace unravel::replay
