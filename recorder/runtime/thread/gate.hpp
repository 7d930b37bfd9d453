#pragma once

#include "recorder/runtime/system/kernel.hpp"

namespace unravel::runtime {

/// Who may touch a thread's operation and log. Normally that is the thread, but one that has gone to sleep in code
/// with no hooks cannot finish its last operation, so another may seize it.
///
/// Each side raises its flag and then looks at the other's. The thread does so at every hook, so the fence in between
/// is left to the rare seizer, who has the kernel make it on every core.
class Gate {
public:
    using Mark = std::uint64_t;

    /// Call once, before there are other threads, if there is going to be a monitor.
    static void prepare();

    void enter() {
        word_.store(look() + in_runtime, std::memory_order_relaxed);
        if (needs_own_fence)
            std::atomic_thread_fence(std::memory_order_seq_cst);
        std::atomic_signal_fence(std::memory_order_seq_cst);
        while (is_seized_.load(std::memory_order_acquire))
            yield_processor();
    }
    void leave() { word_.store(look() - in_runtime + one_visit, std::memory_order_release); }
    /// For a thread that a snapshot puts back to where it was suspended.
    void reenter() { word_.store(in_runtime, std::memory_order_relaxed); }

    /// Differs after every visit to the runtime.
    Mark look() const { return word_.load(std::memory_order_acquire); }
    static bool is_in_program(Mark mark) { return mark % one_visit == 0; }

    /// Succeeds if the thread has been in the program ever since `mark`. Only the monitor may call it.
    bool seize(Mark mark);
    void release() { is_seized_.store(false, std::memory_order_release); }

private:
    static constexpr Mark in_runtime = 1;
    static constexpr Mark one_visit = 4;
    static constinit inline bool needs_own_fence = false;

    std::atomic<Mark> word_{0};
    std::atomic<bool> is_seized_{false};
};

} // namespace unravel::runtime
