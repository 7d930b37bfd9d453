// Why a run ended as it did, in sentences, from the trace alone.
#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

struct Sentence {
    std::string text;
    std::vector<EventIndex> events; ///< Those that it mentions, in that order.
    std::string stack;              ///< Of the thread that it is about, where no quoted line gives that.
};

/// A source line to show beside the explanation.
struct QuotedLine {
    EventIndex event = 0; ///< Made on that line. For an operation that the run did not reach, the run's last.
    ThreadId thread = 0;
    trace::FrameId frame = 0;
    bool is_in_wrapper = false; ///< The line before it is the caller.
    bool calls_wrapper = false; ///< The line after it is in the wrapper.
};

std::vector<QuotedLine> quoted_lines(const Trace& trace, const Cause& pair);
/// The call stack to show under the line. Of a caller and the line in its wrapper, the second has it.
std::string stack_of(const Trace& trace, const QuotedLine& line);
/// Its thread, or "in" for the line in a wrapper.
std::string label_of(const QuotedLine& line);

struct Explanation {
    std::string headline;
    std::vector<Sentence> reasons;
    std::vector<std::string> legend; ///< What the heap objects in the reasons are.
    std::vector<std::string> notes;  ///< What the trace does not cover.
    /// The two events to look at first. From `bisect` if the trace has been through it, else a reading of the trace.
    std::optional<Cause> pair;
    std::vector<QuotedLine> lines; ///< Those of the pair. They belong under the first reason.
};

/// The event to show first: the last, unless that only waits beside the real trouble. 0 if there is none.
EventIndex failure_point(const Trace& trace);

/// With a trace whose events were not loaded, this says what the outcome alone can.
Explanation explain(const Trace& trace);

/// A sentence for each, but one for all the libraries.
std::vector<std::string> blind_spot_notes(const std::vector<std::string>& spots);

/// "parallel", "serial" or "controlled".
const char* kind_of_run(const trace::Program& program);

} // namespace unravel::replay
