// exec. What runs after it has no hooks that are attached, so the launcher must not take its ending for a verdict.
#pragma once

#include "recorder/runtime/models/weak_memory.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/thread/ending.hpp"

#include <cerrno>
#include <sys/syscall.h>

namespace unravel::runtime {

/// Returns what `exec` does, which is only if that fails.
template <class Exec>
auto replace_program(Exec exec) {
    // A child of fork still has the channel, but it is not the program.
    if (session.channel == nullptr || (session.process_id != 0 && raw_syscall(SYS_getpid) != session.process_id))
        return exec();
    in_runtime(drain_running_thread);
    // The new program would have the real outside, and perhaps a recorded id among its arguments. So a sealed run only
    // fails as the recorded call did, or ends.
    if (!session.is_sealed) {
        ++session.channel->extension().execs;
        exec();
        --session.channel->extension().execs;
    }
    errno = static_cast<int>(recorded(InputSource::Process, session.is_sealed ? 0 : static_cast<std::uint64_t>(errno)));
    if (errno == 0 && !in_runtime([](Thread&) { give_up(protocol::Limit::Exec); }))
        give_up(protocol::Limit::Exec);
    return decltype(exec()){-1};
}

} // namespace unravel::runtime
