#pragma once

#include "proto/writer.hpp"
#include "recorder/launcher/raw_run.hpp"
#include "recorder/symbols/symbolizer.hpp"

namespace unravel::recorder {

/// Runs one program, any number of times, and turns runs into traces.
class Launcher {
public:
    /// The program must come from identify_program or locate_program. Clocks under the scheduler start at its start
    /// times, or at the present if it has none.
    explicit Launcher(trace::Program program);

    /// Several threads may call this at once. A run that `control` stops is Unfinished, not an error.
    Result<RawRun> run(const RunPlan& plan, const Control& control) const;

    Result<trace::Trace> to_trace(RawRun& run);
    Result<trace::Trace> run_to_trace(const RunPlan& plan, const Control& control);

    /// For a run that may not fit in memory. Returns the trace without its events.
    Result<trace::Trace> write_trace(RawRun& run, trace::Writer& writer);

private:
    trace::Program program_;
    Symbolizer symbolizer_;
};

} // namespace unravel::recorder
