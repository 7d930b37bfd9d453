// What each event follows from in another place: the write that a read saw, the unlock that let a lock go ahead.
#pragma once

#include "replay/inspect/lanes.hpp"

namespace unravel::replay {

class Links {
public:
    Links(const Trace& trace, const Lanes& lanes);

    std::optional<EventIndex> source_of(EventIndex index) const {
        return sources_[index] != 0 ? std::optional<EventIndex>(sources_[index] - 1) : std::nullopt;
    }
    /// The first event that has this one for its source. A store's own flush does not count.
    std::optional<EventIndex> first_follower_of(const Trace& trace, EventIndex index) const;

private:
    std::vector<ShortIndex> sources_; ///< One more than the index, or 0.
};

/// Marks what the `targets` depend on: all before them in their threads, and in turn the sources of that. It then
/// drops the accesses among those through which no thread can have affected another.
std::vector<bool> dependencies_of(const Trace& trace, const Links& links, const std::vector<EventIndex>& targets);

} // namespace unravel::replay
