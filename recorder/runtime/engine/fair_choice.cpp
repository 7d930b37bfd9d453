#include "recorder/runtime/core/thread_table.hpp"
#include "recorder/runtime/engine/chooser.hpp"
#include "recorder/runtime/engine/engine.hpp"
#include "recorder/runtime/memory/weak_memory.hpp"

namespace unravel::runtime {

Thread* pick_fairly(Thread& previous, Readiness state) {
    if (session.memory_model == trace::MemoryModel::Tso) {
        for (Thread* thread : all_threads())
            drain(*thread);
        state = readiness(previous);
    }
    if (state == Readiness::Ready)
        return &previous;
    // Unsigned wrap-around puts the lower numbers after the higher.
    const auto distance = [&](const Thread* thread) { return thread->number - previous.number - 1; };
    Thread* next = nullptr;
    Thread* sleeper = nullptr;
    for (Thread* thread : all_threads()) {
        const Readiness other = thread == &previous ? state : readiness(*thread);
        if (other <= Readiness::OutOfTime && (next == nullptr || distance(thread) < distance(next)))
            next = thread;
        if (other == Readiness::Sleeping && (sleeper == nullptr || deadline_of(*thread) < deadline_of(*sleeper)))
            sleeper = thread;
    }
    return next != nullptr ? next : sleeper;
}

} // namespace unravel::runtime
