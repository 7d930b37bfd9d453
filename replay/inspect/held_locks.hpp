#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

/// Which locks each thread holds, as a trace's events are added in order. The trace must outlive it.
class HeldLocks {
public:
    explicit HeldLocks(const Trace& trace) : trace_(trace), held_(trace.threads.size()) {}

    void add(EventIndex index);

    /// The events that took them, oldest first.
    const std::vector<EventIndex>& of(ThreadId thread) const { return held_[thread]; }

private:
    bool drop(ThreadId thread, std::uint64_t lock);

    const Trace& trace_;
    std::vector<std::vector<EventIndex>> held_;
};

} // namespace unravel::replay
