#include "recorder/runtime/search/timeouts.hpp"

#include "recorder/runtime/search/sharing.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {
namespace {

/// It stays 0, and so tells no states apart, until the program looks at a clock.
UNRAVEL_SNAPSHOT_DATA Nanoseconds virtual_now = 0;
UNRAVEL_SNAPSHOT_DATA Nanoseconds stalled = 0;

/// When the thread can next do something without the help of another.
Nanoseconds able_from(const Thread& thread) {
    if (!thread.is_running())
        return never;
    return !thread.stores.is_empty() || attempt_now(thread) ? virtual_now : std::max(deadline_of(thread), virtual_now);
}

Nanoseconds first_able() {
    Nanoseconds earliest = never;
    for (const Thread* thread : all_threads())
        earliest = std::min(earliest, able_from(*thread));
    return earliest;
}

bool is_within_limit(Nanoseconds stall) {
    return stalled + stall <= session.channel->extension().stall.max_ns;
}

} // namespace

Nanoseconds time_in_state() {
    return virtual_now;
}

void set_time_in_state(Nanoseconds time) {
    virtual_now = time;
}

void time_out(const Thread& sleeper) {
    const Nanoseconds deadline = std::max(deadline_of(sleeper), virtual_now);
    // A late timeout only fires where the other threads go round in circles, which is no stall.
    if (limits_stalls())
        if (const Nanoseconds stall = deadline - first_able(); is_within_limit(stall))
            stalled += stall;
    if (virtual_now != 0) {
        virtual_now = deadline;
    } else if (limits_stalls()) {
        // The deadlines come nearer instead, so that a loop that sleeps still comes back to the same state.
        for (Thread* thread : all_threads())
            if (Nanoseconds& own = thread->operation.deadline; thread->is_running() && own != never)
                own = std::max<Nanoseconds>(own - deadline, 0);
    }
}

void forget_stalls() {
    // Even a store of the same value would make the page one that each state has to compare.
    if (stalled != 0)
        stalled = 0;
}

LateTimeouts late_timeouts() {
    const Nanoseconds first = first_able();
    Nanoseconds next_deadline = never;
    for (const Thread* thread : all_threads())
        if (const Nanoseconds able = able_from(*thread); able > virtual_now)
            next_deadline = std::min(next_deadline, able);
    LateTimeouts late;
    for (const Thread* thread : all_threads()) {
        if (const Nanoseconds able = able_from(*thread); able != never && !is_within_limit(able - first)) {
            late.all |= only(thread->slot);
            late.next |= able == next_deadline ? only(thread->slot) : 0;
        }
    }
    return late;
}

} // namespace unravel::runtime
