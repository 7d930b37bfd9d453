#pragma once

#include <array>
#include <atomic>
#include <csignal>
#include <cstdint>

namespace unravel::runtime {

struct NotedSignal {
    /// The start of its siginfo_t, which is all that the kernel fills in.
    std::array<std::uint64_t, 6> info{};
    bool interrupts = false; ///< It came while the thread was in a call that waits.
    bool is_foreign = false; ///< The program did not send it itself.

    int number() const { return static_cast<int>(info[0] & UINT32_MAX); }
};

/// The signals that have come to a thread, and whose handlers have yet to run. See step/handlers.hpp. Only that thread
/// changes it: it adds from a signal handler, and takes with all signals blocked.
struct SignalQueue {
    static constexpr std::uint64_t no_step = UINT64_MAX;

    void clear() {
        due_step = scripted_step = no_step;
        added = taken = handlers_running = 0;
    }
    bool is_empty() const { return added == taken; }
    NotedSignal& at(std::uint32_t position) { return noted[position % noted.size()]; }

    /// Once the thread has made this many steps, it has a handler to run.
    std::atomic<std::uint64_t> due_step{no_step};
    std::atomic<int> due_number{0};
    /// The same for the script's next signal alone.
    std::uint64_t scripted_step = no_step;
    std::atomic<std::uint32_t> added{0};
    std::atomic<bool> is_arriving{
        false}; ///< The thread is at the step that begins a handler, which no other overtakes.
    std::uint32_t taken = 0;
    std::uint32_t handlers_running = 0;
    /// Only real-time signals queue up. The kernel too has a limit, though a higher one.
    std::array<NotedSignal, 256> noted;
};

} // namespace unravel::runtime
