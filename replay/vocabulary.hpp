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
using trace::MemoryModel;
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

/// Its flushes do not count.
inline std::optional<EventIndex> previous_of_thread(const Trace& trace, EventIndex end, ThreadId thread) {
    return find_before(end, [&](EventIndex index) { return trace.strand(index) == thread; });
}

inline MemoryModel model_of(const Trace& trace) {
    return trace.program.rules.memory_model;
}

/// A store that goes into its thread's store buffer.
inline bool enters_buffer(const Trace& trace, EventIndex index) {
    return trace.site(index).buffered && model_of(trace) == MemoryModel::Tso;
}

} // namespace unravel::replay
