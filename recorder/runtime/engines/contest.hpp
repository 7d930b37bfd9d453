// Puts a possible race to the test. See protocol::Segment::Until::Contested.
//
// Two threads that both stand before conflicting accesses are in a race, whatever synchronisation is hidden from us
// (Sen, "Race directed random testing of concurrent programs", PLDI 2008). So one is held before its access, and the
// others try to get to theirs.
#pragma once

#include "recorder/runtime/engines/readiness.hpp"

namespace unravel::runtime {

class Contest {
public:
    void hold(Thread& thread, std::uint64_t step_limit) {
        held_ = &thread;
        steps_left_ = step_limit;
    }
    bool is_open() const { return held_ != nullptr; }

    /// Call after every step.
    void observe(const Thread& thread);
    /// The memory is gone, so the others had better not go on.
    bool must_end() const { return was_freed_; }

    /// Once the script is over. Null when the run is to end.
    Thread* pick(Thread& previous, Readiness state);

private:
    Thread* held_ = nullptr;
    std::uint64_t steps_left_ = 0;
    std::uint64_t idle_turns_ = 0;
    bool is_contested_ = false;
    bool was_freed_ = false;
    bool is_released_ = false;
};

} // namespace unravel::runtime
