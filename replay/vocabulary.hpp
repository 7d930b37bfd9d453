// The names from the trace that this library uses everywhere.
#pragma once

#include "proto/result.hpp"
#include "proto/trace.hpp"

namespace unravel::replay {

using trace::Attempt;
using trace::Cause;
using trace::Event;
using trace::EventIndex;
using trace::Kind;
using trace::Site;
using trace::ThreadId;
using trace::Trace;
using trace::Verdict;

/// The latest event before `end` that passes the test.
template <class Test>
std::optional<EventIndex> find_before(EventIndex end, Test test) {
    while (end-- > 0)
        if (test(end))
            return end;
    return std::nullopt;
}

inline std::optional<EventIndex> previous_of_thread(const Trace& trace, EventIndex end, ThreadId thread) {
    return find_before(end, [&](EventIndex index) { return trace.event(index).thread == thread; });
}

} // namespace unravel::replay
