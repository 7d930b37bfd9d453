#pragma once

#include "replay/inspect/lanes.hpp"
#include "replay/inspect/loops.hpp"

#include <functional>

namespace unravel::replay {

/// Some of a trace's events, numbered from 0: the columns of a timeline, or the rows of a table.
class Selection {
public:
    Selection() = default;
    /// The first iteration of each loop, and every event outside them. The loops must outlive it.
    Selection(std::size_t events, const std::vector<Fold>* loops);

    /// Those of its events that pass the test.
    Selection filtered(const std::function<bool(EventIndex)>& keeps) const;

    std::size_t size() const { return size_; }
    /// The event with this number. One past the last gives the trace's size.
    EventIndex event(std::size_t number) const;
    bool contains(EventIndex index) const { return event(count_before(index)) == index; }
    /// How many of its events come before this one.
    std::size_t count_before(EventIndex index) const;
    /// The number that stands for any event: its own, that of its place in the first iteration, or that of the one
    /// before.
    std::size_t number_for(EventIndex index) const;
    /// The loop that an event is part of, if it is folded.
    const Fold* loop_at(EventIndex index) const;

private:
    /// Consecutive events, up to where the next run's numbers start.
    struct Run {
        ShortIndex event;
        ShortIndex number;
    };

    void append(EventIndex first, EventIndex end);

    std::vector<Run> runs_;
    std::size_t size_ = 0;
    std::size_t events_ = 0;
    const std::vector<Fold>* loops_ = nullptr;
};

} // namespace unravel::replay
