// exec. What runs after it has no hooks that are attached, so the launcher must not take its ending for a verdict.
#pragma once

#include "recorder/runtime/models/weak_memory.hpp"
#include "recorder/runtime/step/entry.hpp"

#include <sys/syscall.h>

namespace unravel::runtime {

/// Returns what `exec` does, which is only if that fails.
template <class Exec>
auto replace_program(Exec exec) {
    // A child of fork still has the channel, but it is not the program.
    if (session.channel == nullptr || (session.process_id != 0 && raw_syscall(SYS_getpid) != session.process_id))
        return exec();
    in_runtime(drain_running_thread);
    ++session.channel->extension().execs;
    const auto result = exec();
    --session.channel->extension().execs;
    return result;
}

} // namespace unravel::runtime
