// How a run ends. The first thread to claim the ending decides the verdict, and the others stop at their next step.
#pragma once

#include "recorder/protocol/channel.hpp"

namespace unravel::runtime {

struct Thread;

/// Returns only to the first caller.
void claim_ending(trace::Verdict verdict, int code = 0, const char* assertion = "");

/// Logs the thread's operation as the last event of the run.
void log_final_operation(Thread& thread);

/// Passes on what the program has printed, and ends the process.
[[noreturn]] void end_process();

[[noreturn]] inline void end_with_operation(Thread& thread) {
    log_final_operation(thread);
    end_process();
}

[[noreturn]] void give_up(protocol::Limit limit);

} // namespace unravel::runtime
