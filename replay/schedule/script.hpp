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

/// The trace as one landmark segment for each stretch by one thread. Segments can be removed or moved and the rest
/// still fit, but it need not repeat the run exactly.
struct Stretches {
    Script script;
    std::vector<bool> creates_threads; ///< For each segment.
};
Stretches landmark_script(const Trace& trace);

} // namespace unravel::replay
