#include "recorder/runtime/engines/chooser.hpp"
#include "recorder/runtime/models/weak_memory.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {

Thread* pick_fairly(Thread& previous, Readiness state) {
    if (session.memory_model == trace::MemoryModel::Tso) {
        for (Thread* thread : all_threads())
            drain(*thread);
        state = readiness(previous);
    }
    if (state == Readiness::Runnable)
        return &previous;
    // Unsigned wrap-around puts the lower numbers after the higher.
    const auto distance = [&](const Thread* thread) { return thread->number - previous.number - 1; };
    Thread* next = nullptr;
    Thread* sleeper = nullptr;
    for (Thread* thread : all_threads()) {
        const Readiness other = thread == &previous ? state : readiness(*thread);
        if (other <= Readiness::Preempted && (next == nullptr || distance(thread) < distance(next)))
            next = thread;
        if (other == Readiness::Sleeping && (sleeper == nullptr || deadline_of(*thread) < deadline_of(*sleeper)))
            sleeper = thread;
    }
    return next != nullptr ? next : sleeper;
}

} // namespace unravel::runtime
