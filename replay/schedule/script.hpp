// From a trace's events to a script that the scheduler can follow.
#pragma once

#include "recorder/launcher/run_plan.hpp"
#include "replay/vocabulary.hpp"

#include <span>

namespace unravel::replay {

using recorder::Control;
using recorder::Mode;
using recorder::RunPlan;
using recorder::Script;
using recorder::Segment;

/// Runs the trace's first `count` events exactly, and no others.
Script prefix_script(const Trace& trace, EventIndex count);

/// The same, and any later choice is the default.
Script prefix_script_with_own_choices(const Trace& trace, EventIndex count);

/// Runs the events before `start`, and then those of `order`, which must keep each thread's own order.
Script reordered_script(const Trace& trace, EventIndex start, std::span<const EventIndex> order);

/// Runs the thread until it cannot go on, or has made `most_steps`.
inline Segment until_it_blocks(ThreadId thread, std::uint64_t most_steps) {
    // No thread reaches this landmark.
    return {
        .thread = thread, .until = Segment::Until::Landmark, .kind = Kind::Spin, .count = 1, .step_limit = most_steps};
}

/// Whether another thread makes the next event, though this event's thread could have gone on.
inline bool is_preempted(const Trace& trace, EventIndex index) {
    return index + 1 < trace.size() && trace.event(index).thread != trace.event(index + 1).thread &&
           !trace.event(index).then_waits && trace.site(index).kind != Kind::Finish;
}

/// The trace as one landmark segment for each stretch by one thread. Segments can be removed or moved and the rest
/// still fit, but it need not repeat the run exactly.
struct Stretches {
    Script script;
    // For each segment.
    std::vector<bool> creates_threads;
    std::vector<EventIndex> last_events;
};
Stretches landmark_script(const Trace& trace);

} // namespace unravel::replay
