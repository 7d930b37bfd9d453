// The parts of an explanation.
#pragma once

#include "replay/explain/explanation.hpp"

namespace unravel::replay {

/// " at lock.c:14", or nothing.
std::string at_place(const Trace& trace, EventIndex index);

/// The last event, if it is of this kind.
std::optional<EventIndex> final_event(const Trace& trace, Kind kind);

/// "A before B, so CONSEQUENCE."
Sentence order_sentence(const Trace& trace, const Cause& pair, std::string_view consequence);

/// The same for the explanation's own pair. If a bisection is not sure of that, it claims no consequence.
Sentence cause_sentence(const Trace& trace, const Cause& pair, std::string_view consequence);

/// A read, and where its value came from.
Sentence origin_sentence(const Trace& trace, EventIndex read, std::string_view lead);

void explain_mutual_exclusion(const Trace& trace, Explanation& explanation);
void explain_deadlock(const Trace& trace, Explanation& explanation);
/// For a trace that ends in a cycle.
void explain_cycle(const Trace& trace, Explanation& explanation);

/// The thread's request, if it has not entered since.
std::optional<EventIndex> open_request(const Trace& trace, ThreadId thread);

} // namespace unravel::replay
