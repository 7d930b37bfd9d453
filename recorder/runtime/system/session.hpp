#pragma once

#include "recorder/protocol/channel.hpp"
#include "recorder/runtime/system/backend.hpp"
#include "recorder/runtime/system/kernel.hpp"

#include <sys/types.h>

namespace unravel::runtime {

class Engine;

/// Set once, before the program's own code runs. The pointers are null when it was started without unravel.
struct Session {
    protocol::Channel* channel = nullptr;
    Engine* engine = nullptr;
    Backend* backend = nullptr;
    trace::MemoryModel memory_model = trace::MemoryModel::Sc;
    bool verifies = false;
    bool checks_frames = false; ///< See thread/returned_frames.hpp.
    bool skips_private = false; ///< See ordering/private_memory.hpp.
    bool runs_freely = false;   ///< In parallel, with no delays.
    bool is_sealed = false;     ///< See outside/facts.hpp.
    /// It was started under 'ulimit -v', much of which the runtime then takes up.
    bool has_little_address_space = false;
    std::uint64_t seed = 0; ///< Of this run.

    /// The program has mapped memory that another process may write.
    std::atomic<bool> shares_memory{false};
    /// It may write such memory itself, and so work together with a child that it forks.
    std::atomic<bool> writes_shared_memory{false};
    /// It has memory, a semaphore or a queue that any process can open by its name or key.
    std::atomic<bool> has_named_objects{false};
    /// A test of a race has begun to hold a thread back, so what the script says of the rest may be impossible.
    std::atomic<bool> has_left_script{false};
    std::atomic<bool> has_timers{false};     ///< See hooks/interval_timers.cpp.
    std::atomic<bool> has_real_alarm{false}; ///< It has set an alarm that the kernel keeps.
    std::atomic<bool> awaits_signals{false}; ///< It has a signalfd.

    /// In memory that the children share, from the first fork on.
    std::atomic<std::atomic<bool>*> has_grandchildren{nullptr};
    pid_t process_id = 0;
    pid_t shown_process_id = 0; ///< In a sealed run, the recorded one.

    const protocol::Plan& plan() const { return channel->plan; }
    bool ended() const { return channel->ending.claimed.load(std::memory_order_relaxed); }
};

inline constinit Session session;

/// Tells the launcher why a search in this process has stopped, and ends the process.
[[noreturn]] inline void halt_search(protocol::Halt reason) {
    session.channel->search.halt = reason;
    exit_process(0);
}

[[noreturn]] inline void halt_for_lack_of_address_space() {
    session.channel->ending.limit = protocol::Limit::Memory;
    halt_search(protocol::Halt::Memory);
}

} // namespace unravel::runtime
