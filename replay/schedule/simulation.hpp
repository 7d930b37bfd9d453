#pragma once

#include "replay/vocabulary.hpp"

#include <map>
#include <set>

namespace unravel::replay {

/// Takes a trace's events in another order without running the program, and knows which could happen next as far as
/// threads, locks, semaphores and wake-ups go. It knows nothing of values.
class Simulation {
public:
    /// Why an event cannot happen yet.
    struct Obstacle {
        std::optional<EventIndex> remedy; ///< The event that would clear it, if the trace has one.
        std::optional<EventIndex> origin; ///< The event that raised it, if it would not be there without.
    };

    /// Starts with the events before `start` done.
    Simulation(const Trace& trace, EventIndex start);

    bool is_done(EventIndex index) const { return index < cursors_[trace_.strand(index)]; }
    /// The strand's first event that is not done, if there is one.
    std::optional<EventIndex> next_of(std::size_t strand) const;

    /// For the next event of some strand.
    std::optional<Obstacle> obstacle_to(EventIndex index) const;
    void run(EventIndex index);

private:
    struct Semaphore {
        std::int64_t count = 0;
        std::optional<EventIndex> last_taken;
        std::set<EventIndex> posts_to_come;
    };

    std::optional<Obstacle> unless_done(std::optional<EventIndex> needed) const;
    std::optional<Obstacle> obstacle_to_holding(EventIndex index, std::uint64_t address, Kind release) const;
    std::optional<Obstacle> obstacle_to_semaphore(EventIndex index) const;

    const Trace& trace_;
    std::vector<EventIndex> next_;                              ///< The same strand's next event, or the trace's size.
    std::vector<EventIndex> cursors_;                           ///< Each strand's next event, or the trace's size.
    std::map<std::uint64_t, std::vector<EventIndex>> holdings_; ///< The events that took each lock and still hold it.
    std::map<std::uint64_t, Semaphore> semaphores_;
    std::uint64_t region_key_ = 0; ///< An atomic region is held like a lock, which every event has to get past.
};

} // namespace unravel::replay
