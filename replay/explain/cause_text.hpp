// A bisection's diagnosis in words.
#pragma once

#include "replay/explain/explanation.hpp"

namespace unravel::replay {

/// The fixed name of the JSON output: "lost-wakeup".
const char* name_of(trace::BugPattern pattern);
/// "sure", "unsure" or "unconfirmed", of the likeliest suspect.
const char* confidence_of(const trace::Diagnosis& diagnosis);

/// The likeliest suspect, or null if the trace has no diagnosis.
const trace::Suspect* prime_suspect(const Trace& trace);

/// "A before B", with the callers' lines where A or B is in a wrapper. It has no full stop.
Sentence order_of(const Trace& trace, const trace::Suspect& suspect);

/// The lines to quote for the pair, and after each caller's the one in its wrapper.
std::vector<QuotedLine> lines_of(const Trace& trace, const trace::Suspect& suspect);

/// What kind of bug the likeliest suspect is and on what evidence, and the other suspects if it is not sure.
std::vector<Sentence> evidence_sentences(const Trace& trace);

} // namespace unravel::replay
