// Events, threads and verdicts in words. Everything returned is printable.
#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

// The fixed names of the JSON output.
const char* name_of(Verdict verdict);
const char* name_of(Kind kind);
const char* name_of(trace::Order order);
const char* name_of(MemoryModel model);
/// The site's kind if it happened; else "busy", "timeout", "cancelled", "blocked" or "interrupted".
const char* kind_name(const Site& site);

/// "main", "T1".
std::string thread_label(std::uint64_t thread);
/// The name that the program gave it, or else its entry function. May be empty.
std::string thread_role(const Trace& trace, ThreadId thread);
/// "T1 (producer)".
std::string thread_title(const Trace& trace, ThreadId thread);

/// "lock.c:14", in the user's code. Empty if there is no such line.
std::string place_of(const Trace& trace, EventIndex index);
std::string place_of(const Trace& trace, const trace::Frame& frame);
/// The text of that line, without indentation. Empty if the trace does not have it.
std::string source_line_of(const Trace& trace, EventIndex index);
std::string source_line_of(const Trace& trace, const trace::Frame& frame);

/// "SIGSEGV".
std::string signal_name(int signal);

/// What the operation is for, to follow "waits to" or "failed to".
std::string purpose_of(const Trace& trace, EventIndex index);
/// "read flag[0] = 0".
std::string action_of(const Trace& trace, EventIndex index);
/// "T2 read flag[0] = 0 (lock.c:14)".
std::string clause_of(const Trace& trace, EventIndex index);
/// "R flag[0]=0", for where room is short.
std::string label_of(const Trace& trace, EventIndex index);

} // namespace unravel::replay
