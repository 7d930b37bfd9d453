#pragma once

#include "proto/temporary_folder.hpp"
#include "proto/writer.hpp"
#include "recorder/launcher/child.hpp"
#include "recorder/launcher/code_service.hpp"
#include "recorder/launcher/raw_run.hpp"
#include "recorder/symbols/blind_spots.hpp"
#include "recorder/symbols/symbolizer.hpp"

namespace unravel::recorder {

inline constexpr const char* lack_of_address_space =
    "unravel has run out of address space, of which it reserves far more than it uses (lift the 'ulimit -v')";

/// Runs one program, any number of times, and turns runs into traces.
class Launcher {
public:
    /// Revises the verdict of a whole trace, for a failure that the runtime does not look for.
    using Judge = std::function<void(trace::Trace&)>;

    /// The program must come from identify_program or locate_program. Clocks under the scheduler start at its start
    /// times, or at the present if it has none.
    explicit Launcher(trace::Program program, Judge judge = {});

    /// Gives the runs our own standard input, in place of the one that the program was recorded with.
    void share_standard_input() { input_ = std::make_shared<InputSource>(); }

    const trace::Program& program() const { return program_; }
    const trace::Rules& rules() const { return program_.rules; }
    /// The same program with the same input and amendments. The judge stays too.
    Launcher with_rules(trace::Rules rules) const;
    void set_judge(Judge judge) { judge_ = std::move(judge); }
    void amend(std::vector<protocol::Amendment> amendments) { amendments_ = std::move(amendments); }

    /// Its traces take their sources from this one, since the files may have changed or gone.
    void inherit_sources(const trace::Trace& origin);
    /// The program and its libraries are copies in this folder, which lasts as long as any launcher that uses it.
    /// Traces name the places that `original` has for them.
    void run_from(std::shared_ptr<const TemporaryFolder> folder, const trace::Program& original);

    /// Several threads may call this at once. A run that `control` stops is Unfinished, not an error.
    Result<RawRun> run(const RunPlan& plan, const Control& control) const;

    /// If there is a judge, only a trace has a run's final verdict.
    bool has_judge() const { return static_cast<bool>(judge_); }
    Result<trace::Trace> to_trace(RawRun& run);
    Result<trace::Trace> run_to_trace(const RunPlan& plan, const Control& control);
    /// For a run that may not fit in memory, and is not judged. Returns the trace without its events.
    Result<trace::Trace> write_trace(RawRun& run, trace::Writer& writer);
    BlindSpots blind_spots_of(const RawRun& run);
    /// For each of the run's frames, the user's line, as "lock.c:14".
    std::vector<std::string> places_of(const RawRun& run);

private:
    Child::Setting setting_for(const RunPlan& plan) const;

    trace::Program program_;
    Judge judge_;
    std::shared_ptr<const TemporaryFolder> folder_;
    std::shared_ptr<const trace::Program> original_;
    std::shared_ptr<InputSource> input_;
    std::shared_ptr<Symbolizer> symbolizer_ = std::make_shared<Symbolizer>();
    std::shared_ptr<CodeAnswers> code_answers_ = std::make_shared<CodeAnswers>();
    std::vector<protocol::Amendment> amendments_;
};

} // namespace unravel::recorder
