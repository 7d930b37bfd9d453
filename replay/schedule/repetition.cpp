#include "replay/schedule/repetition.hpp"

namespace unravel::replay {
namespace {

const char* likely_reason(const Trace& trace) {
    const trace::Outcome& outcome = trace.outcome;
    if (trace.program.parallel && outcome.hidden_synchronisation)
        return "the threads met in code that unravel cannot see into; 'record --serial' avoids that";
    if (outcome.waited_unseen)
        return "a thread lost its turn in code that unravel cannot see into, and ran beside the others";
    if (trace.program.parallel)
        return "the threads raced inside the C or C++ library, which 'record --serial' avoids, or that the program has "
               "an input that unravel does not record";
    return "the program has an input that unravel does not record, such as a randomised address or memory that it "
           "never set";
}

} // namespace

Result<bool> check_by_replay(Trace& trace, Launcher& launcher, const Control& control) {
    return replay(trace, launcher, {}, control).map([&](const Trace& again) {
        if (again.outcome.verdict == Verdict::Diverged)
            trace.outcome.not_replayed =
                fmt::format("{}. The likely reason is that {}", again.outcome.message, likely_reason(trace));
        return again.outcome.verdict == trace.outcome.verdict;
    });
}

} // namespace unravel::replay
