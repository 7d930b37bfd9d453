#pragma once

#include "proto/trace.hpp"

namespace unravel::trace {

/// A preemption is a switch away from a thread that could have made progress.
class PreemptionCounter {
public:
    explicit PreemptionCounter(std::size_t threads) : count_at_last_event_(threads) {}

    void add(const Event& event, const Site& site) {
        if (site.kind == Kind::Flush)
            return;
        // Once a thread is bound to fail, no later switch matters.
        if (site.kind == Kind::Assert || site.kind == Kind::Crash || (site.kind == Kind::Exit && event.value != 0))
            count_ = count_at_last_event_[event.thread];
        else if (could_go_on_ && event.thread != thread_ && site.attempt != Attempt::Blocked)
            ++count_;
        count_at_last_event_[event.thread] = count_;
        thread_ = event.thread;
        could_go_on_ = !event.then_waits && site.kind != Kind::Finish;
    }

    std::uint64_t count() const { return count_; }

private:
    std::vector<std::uint64_t> count_at_last_event_;
    std::uint64_t count_ = 0;
    ThreadId thread_ = 0;
    bool could_go_on_ = false;
};

} // namespace unravel::trace
