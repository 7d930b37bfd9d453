#pragma once

#include "recorder/runtime/engines/readiness.hpp"

namespace unravel::runtime {

/// Picks the thread that steps next. Replay, reorder, bisect and explore differ only in this.
class Chooser {
public:
    /// `previous` stepped last, and is as ready as `state` says. Null if no thread can usefully run now. It may
    /// first let buffered stores reach memory.
    virtual Thread* pick(Thread& previous, Readiness state) = 0;
    /// The thread has made a step.
    virtual void observe(const Thread& thread) = 0;
    /// A script is in charge, so the scheduler must add no steps of its own.
    virtual bool is_scripted() const = 0;

protected:
    ~Chooser() = default;
};

/// The default: keeps no store buffered, never preempts, takes the threads in turn, and lets time pass only when nobody
/// is ready.
Thread* pick_fairly(Thread& previous, Readiness state);

Chooser& script_chooser();
/// Starts afresh, from the session's seed.
Chooser& random_chooser();

} // namespace unravel::runtime
