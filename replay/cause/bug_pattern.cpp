#include "replay/cause/bug_pattern.hpp"

#include "replay/explain/diff.hpp"
#include "replay/schedule/move.hpp"

namespace unravel::replay {
namespace {

using trace::BugPattern;

/// Whether the run passes if the thread of `start` goes on from there undisturbed, so that `intruder` comes later.
/// None if it cannot go on, as when it needs a lock that the intruder's thread holds.
std::optional<bool> passes_undisturbed(const Trace& failure, EventIndex start, EventIndex intruder, Prober& prober,
                                       const Referee& referee) {
    const ThreadId thread = failure.event(start).thread;
    EventIndex resumption = intruder;
    while (resumption < failure.size() && failure.strand(resumption) != thread)
        ++resumption;
    if (resumption == failure.size())
        return false;
    Script script = prefix_script(failure, start + 1);
    script.segments.push_back({.thread = thread, .count = failure.event(resumption).step});
    const auto run = prober.run(std::move(script));
    if (!run)
        return false;
    const auto resumed = counterpart(failure, resumption, *run);
    const auto intruded = counterpart(failure, intruder, *run);
    if (!resumed || (intruded && *intruded < *resumed))
        return std::nullopt;
    return referee.judge(*run).result == Ruling::Result::Passes;
}

/// Whether the run passes if `intruder` comes earlier, before the other thread has made `start`.
bool passes_if_earlier(const Trace& failure, EventIndex start, EventIndex intruder, Prober& prober,
                       const Referee& referee) {
    const auto order = plan_move(failure, {intruder, Move::Side::Before, start});
    const auto run = order ? prober.run(reordered_script(failure, order->start, order->front)) : std::nullopt;
    if (!run || referee.judge(*run).result != Ruling::Result::Passes)
        return false;
    const auto intruded = counterpart(failure, intruder, *run);
    const auto started = counterpart(failure, start, *run);
    return intruded && started && *intruded < *started;
}

} // namespace

Classification classify(const Lead& lead, const Trace& failure) {
    const Ordering* ordering = lead.shown();
    if (ordering == nullptr)
        return {};
    const Kind first = failure.site(ordering->first).kind;
    const Kind second = failure.site(ordering->second).kind;
    const bool is_deadlock = failure.outcome.verdict == Verdict::Deadlock;
    if (ordering->stale)
        return {BugPattern::StaleRead};
    if (ordering->lost_update)
        return {BugPattern::Atomicity, ordering->after ? ordering->after : ordering->before};
    if (failure.outcome.verdict == Verdict::Crash && failure.outcome.code == 0)
        return {BugPattern::UseAfterFree};
    if (is_deadlock && first == Kind::Lock && second == Kind::Lock)
        return {BugPattern::LockOrder};
    const auto last = previous_of_thread(failure, failure.size(), failure.event(ordering->first).thread);
    const bool sleeps_on_old_value =
        ordering->hangs && lead.reads_first && last && failure.site(*last).kind != Kind::Spin;
    if (sleeps_on_old_value || (is_deadlock && second == Kind::Wait))
        return {BugPattern::LostWakeup};
    return {};
}

// In an order violation one of the two has to come first. In an atomicity violation either may, so long as the other
// thread does not come between two things that belong together.
Classification classify_by_trial(const Lead& lead, const Trace& failure, Prober& prober, const Referee& referee) {
    const Classification plain = classify(lead, failure);
    const Ordering* ordering = lead.shown();
    if (plain.pattern != BugPattern::Order)
        return plain;
    // Where that cannot be tried, a read that is followed by another use of the changed memory is a check and its act.
    if (ordering != nullptr && passes_undisturbed(failure, ordering->first, ordering->second, prober, referee)
                                   .value_or(lead.reads_first && ordering->after))
        return {BugPattern::Atomicity, ordering->after};
    const auto begun = lead.unreached ? lead.unreached->second_thread_at : ordering->second_thread_at;
    if (begun && passes_if_earlier(failure, *begun, lead.first_event(), prober, referee))
        return {BugPattern::Atomicity, begun};
    return plain;
}

} // namespace unravel::replay
