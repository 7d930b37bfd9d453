// The second pass over a run: drops what stayed private, and puts names and lines on the rest.
#pragma once

#include "recorder/launcher/raw_run.hpp"
#include "recorder/symbols/symbolizer.hpp"

namespace unravel::recorder {

/// Takes the next events. `tables` has every row that they refer to.
using EventSink = std::function<Result<>(const trace::Trace& tables, const trace::EventList& events)>;

/// Returns the trace without its events, which go to `sink`.
Result<trace::Trace> build_trace(RawRun& run, trace::StandardInput input, Symbolizer& symbolizer,
                                 const EventSink& sink);

} // namespace unravel::recorder
