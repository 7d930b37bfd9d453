#pragma once

#include "proto/writer.hpp"
#include "recorder/launcher/raw_run.hpp"
#include "recorder/symbols/symbolizer.hpp"

namespace unravel::recorder {

/// Runs one program, any number of times, and turns runs into traces.
class Launcher {
public:
    /// Revises the verdict of a whole trace, for a failure that the runtime does not look for.
    using Judge = std::function<void(trace::Trace&)>;

    /// The program must come from identify_program or locate_program. Clocks under the scheduler start at its start
    /// times, or at the present if it has none.
    explicit Launcher(trace::Program program, Judge judge = {});

    /// Gives the runs our own standard input, in place of the one that the program was recorded with.
    void share_standard_input() { input_ = std::make_unique<InputSource>(); }

    /// Several threads may call this at once. A run that `control` stops is Unfinished, not an error.
    Result<RawRun> run(const RunPlan& plan, const Control& control) const;

    /// If there is a judge, only a trace has a run's final verdict.
    bool has_judge() const { return static_cast<bool>(judge_); }
    Result<trace::Trace> to_trace(RawRun& run);
    Result<trace::Trace> run_to_trace(const RunPlan& plan, const Control& control);
    /// For a run that may not fit in memory, and is not judged. Returns the trace without its events.
    Result<trace::Trace> write_trace(RawRun& run, trace::Writer& writer);
    std::vector<std::string> blind_spots_of(const RawRun& run);

private:
    trace::Program program_;
    Judge judge_;
    std::unique_ptr<InputSource> input_;
    Symbolizer symbolizer_;
};

} // namespace unravel::recorder
