// Follows the plan's segments as far as they fit, then hands over to the fair default.
#include "recorder/runtime/engines/chooser.hpp"
#include "recorder/runtime/engines/contest.hpp"
#include "recorder/runtime/engines/deadlock.hpp"
#include "recorder/runtime/engines/stall_budget.hpp"
#include "recorder/runtime/models/weak_memory.hpp"
#include "recorder/runtime/system/modules.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/choices.hpp"
#include "recorder/runtime/thread/ending.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {
namespace {

using protocol::Segment;

std::span<const Segment> segments() {
    return session.channel->view(session.plan().segments);
}

Thread* thread_of(const Segment& segment, Thread& likely) {
    if (likely.script_index == segment.thread)
        return likely.is_running() ? &likely : nullptr;
    for (Thread* thread : all_threads())
        if (thread->is_running() && thread->script_index == segment.thread)
            return thread;
    return nullptr;
}

bool is_short_of_step(const Segment& segment, const Thread& thread, Readiness state) {
    return state < Readiness::Blocked && thread.step + thread.operation.steps() <= segment.count;
}

/// What it waits for came in the recorded run, and may be on its way now.
bool awaits_outside(const Thread& thread) {
    return reach_of(thread) == Reach::Outside &&
           (session.plan().mode == protocol::Mode::Exact || session.backend->child_processes() == Children::Running);
}

void flush_for(const Segment& segment, Thread& thread) {
    const auto is_landmark = [&](const StoreBuffer::Entry& entry) {
        return stable_address(entry.address) == segment.address;
    };
    if (segment.until == Segment::Until::FlushedStep) {
        while (!thread.stores.is_empty() && thread.stores.oldest_step() <= segment.count)
            flush_store(thread);
        return;
    }
    for (std::uint64_t landed = 0; landed < segment.count && std::ranges::any_of(thread.stores.entries(), is_landmark);
         flush_store(thread))
        landed += is_landmark(thread.stores.entries().front()) ? 1 : 0;
}

[[noreturn]] void stop() {
    if (!session.plan().names_waits_at_stop)
        give_up(protocol::Limit::ScriptEnded);
    claim_ending(trace::Verdict::Unfinished);
    session.channel->ending.limit = protocol::Limit::ScriptEnded;
    end_in_deadlock([](const Thread& thread) { return readiness(thread) == Readiness::Blocked; },
                    [](const Thread&) { return false; });
}

class ScriptChooser final : public Chooser {
public:
    Thread* pick(Thread& previous, Readiness state) override {
        for (; has_segments() && !contest_.must_end(); next_segment()) {
            const Segment& segment = segments()[index_];
            Thread* thread = thread_of(segment, previous);
            if (thread == nullptr)
                continue;
            if (segment.until == Segment::Until::Contested) {
                contest_.hold(*thread, segment.step_limit);
                session.has_left_script = true;
                continue;
            }
            if (segment.until >= Segment::Until::FlushedStep) {
                flush_for(segment, *thread);
                state = readiness(previous);
                continue;
            }
            const Readiness own = thread == &previous ? state : readiness(*thread);
            if (segment.until == Segment::Until::Step && !contest_.is_open() && thread->step < segment.count &&
                (own == Readiness::Absent || (own == Readiness::Blocked && awaits_outside(*thread))))
                return while_away(previous);
            away_since_ = 0;
            if (goes_on(segment, *thread, own) && may_run(*thread, own))
                return thread;
        }
        if (Thread* next = contest_.is_open() ? contest_.pick(previous, state) : nullptr)
            return next;
        if (session.plan().stop_after_script)
            stop();
        return pick_fairly(previous, state);
    }

    void observe(const Thread& thread) override {
        contest_.observe(thread);
        if (!has_segments() || thread.script_index != segments()[index_].thread)
            return;
        const Segment& segment = segments()[index_];
        ++steps_;
        if (thread.operation.kind == segment.kind && stable_address(thread.operation.address) == segment.address)
            ++landmarks_;
    }

    bool is_scripted() const override { return has_segments() || contest_.is_open(); }

private:
    bool has_segments() const { return index_ < segments().size(); }

    void next_segment() {
        ++index_;
        steps_ = landmarks_ = 0;
    }

    bool goes_on(const Segment& segment, const Thread& thread, Readiness state) const {
        if (segment.until == Segment::Until::Step)
            return is_short_of_step(segment, thread, state);
        if (state >= Readiness::Stuck)
            return false;
        if (landmarks_ < segment.count)
            return steps_ < segment.step_limit;
        return segment.then_until_wait && (state == Readiness::Runnable || steps_ == 0);
    }

    /// A script that has been changed may come to a wait that is not over yet, and must not set off a watchdog there.
    bool may_run(const Thread& thread, Readiness state) const {
        const bool times_out = state == Readiness::Sleeping || (state == Readiness::Stuck && !attempt_now(thread));
        return !times_out || follows_script_exactly() || index_ < session.channel->extension().stall.given_segments ||
               stall_budget.allows_timeout_of(thread);
    }

    /// The scripted thread waits where we cannot see. That usually ends by itself. If not, it may be waiting for a
    /// thread that the script has later, since the recording could not see that order either.
    Thread* while_away(Thread& previous) {
        const Nanoseconds now = monotonic_now();
        if (away_since_ == 0)
            away_since_ = now;
        if (now - away_since_ <
            (session.backend->child_processes() == Children::Running ? 4 * longest_wait_ : longest_wait_))
            return nullptr;
        for (const Segment& later : segments().subspan(index_ + 1)) {
            Thread* thread = thread_of(later, previous);
            if (thread != nullptr && is_short_of_step(later, *thread, readiness(*thread))) {
                longest_wait_ = 5 * millisecond;
                away_since_ = now;
                return thread;
            }
        }
        return nullptr;
    }

    Contest contest_;
    std::size_t index_ = 0;
    std::uint64_t steps_ = 0;
    std::uint64_t landmarks_ = 0;
    Nanoseconds away_since_ = 0;
    Nanoseconds longest_wait_ = 2 * second;
};

constinit ScriptChooser chooser;

} // namespace

Chooser& script_chooser() {
    return chooser;
}

} // namespace unravel::runtime
