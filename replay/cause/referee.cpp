#include "replay/cause/referee.hpp"

#include "replay/explain/diff.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/schedule/replay.hpp"

#include <unordered_set>

namespace unravel::replay {
namespace {

const trace::Frame& line_at(const Trace& trace, EventIndex index) {
    return trace.user_frame(trace.site(index).frame);
}

/// For each site of `run`, whether it is on the line of an event of `origin`.
std::vector<bool> sites_on_line(const Trace& origin, EventIndex index, const Trace& run) {
    const trace::Frame& wanted = line_at(origin, index);
    std::vector<bool> matches;
    matches.reserve(run.sites.size());
    for (const Site& site : run.sites) {
        const trace::Frame& frame = run.user_frame(site.frame);
        matches.push_back(frame.line == wanted.line && run.strings[frame.file] == origin.strings[wanted.file]);
    }
    return matches;
}

bool is_stuck_or_failing(const Trace& run, EventIndex index) {
    return run.site(index).attempt == Attempt::Blocked || trace::ends_run(run.site(index).kind);
}

} // namespace

std::optional<ThreadId> failing_thread(const Trace& trace) {
    if (trace.size() == 0 || trace.outcome.verdict == Verdict::Deadlock)
        return std::nullopt;
    return trace.event(trace.size() - 1).thread;
}

Referee::Referee(Trace failure) : failure_(std::move(failure)) {
    const auto thread = failing_thread(failure_);
    if (!thread) {
        for (EventIndex index = failure_.size(); index-- > 0 && failure_.site(index).attempt == Attempt::Blocked;)
            if (failure_.site(index).kind != Kind::Join)
                add_checkpoint(index);
        return;
    }
    // The code that reports a failure runs in no other schedule. It reads constants such as stderr, which tell nothing.
    std::unordered_set<std::uint64_t> written;
    for (EventIndex index = 0; index < failure_.size(); ++index)
        if (stores(failure_.site(index)))
            written.insert(failure_.event(index).address);
    const auto last_look = find_before(failure_.size(), [&](EventIndex index) {
        const Site& site = failure_.site(index);
        return failure_.event(index).thread == *thread &&
               (site.kind == Kind::Start || site.kind == Kind::Spawn || site.kind == Kind::Join ||
                site.kind == Kind::Enter || (loads(site) && written.contains(failure_.event(index).address)));
    });
    if (last_look)
        add_checkpoint(*last_look);
}

void Referee::add_checkpoint(EventIndex index) {
    Checkpoint checkpoint{failure_.event(index).thread, index};
    const std::vector<bool> on_line = sites_on_line(failure_, index, failure_);
    for (EventIndex earlier = 0; earlier <= index; ++earlier)
        if (failure_.event(earlier).thread == checkpoint.thread && on_line[failure_.event(earlier).site])
            ++checkpoint.visit;
    checkpoints_.push_back(checkpoint);
}

std::optional<EventIndex> Referee::find_checkpoint(const Checkpoint& checkpoint, const Trace& run) const {
    const ThreadId thread = match_threads(failure_, run)[checkpoint.thread];
    const std::vector<bool> on_line = sites_on_line(failure_, checkpoint.event, run);
    std::uint64_t visits = 0;
    for (EventIndex index = 0; index < run.size(); ++index)
        if (run.event(index).thread == thread && on_line[run.event(index).site] && ++visits == checkpoint.visit)
            return index;
    return std::nullopt;
}

bool Referee::gets_past(const Checkpoint& checkpoint, const Trace& run) const {
    const auto last = previous_of_thread(run, run.size(), match_threads(failure_, run)[checkpoint.thread]);
    if (last && run.site(*last).kind == Kind::Finish)
        return true;
    const auto reached = find_checkpoint(checkpoint, run);
    if (!last || !reached || reached == last)
        return false;
    // With no failure to show for it, a thread that has not gone as far as the failing one did may still be doomed.
    const std::uint64_t steps_to_failure =
        failure_.threads[checkpoint.thread].steps - failure_.event(checkpoint.event).step;
    if (!is_stuck_or_failing(run, *last))
        return run.event(*last).step - run.event(*reached).step > steps_to_failure;
    if (run.site(*last).attempt == Attempt::Blocked && failing_thread(failure_))
        return true;
    // Several checks may follow one look. A run that fails an earlier one has not come to ours.
    const EventIndex own_end = previous_of_thread(failure_, failure_.size(), checkpoint.thread).value_or(0);
    const trace::Frame& ours = line_at(failure_, own_end);
    const trace::Frame& theirs = line_at(run, *last);
    return failure_.strings[ours.function] != run.strings[theirs.function] || theirs.line > ours.line;
}

Ruling Referee::judge_repeat(const Trace& run) const {
    if (!accepts_delays_ || checkpoints_.empty() || !failing_thread(failure_))
        return {Ruling::Result::Fails};
    const Checkpoint& checkpoint = checkpoints_.front();
    const auto reached = find_checkpoint(checkpoint, run);
    const std::uint64_t steps_to_failure =
        failure_.threads[checkpoint.thread].steps - failure_.event(checkpoint.event).step;
    if (reached && run.threads[run.event(*reached).thread].steps - run.event(*reached).step > steps_to_failure)
        return {Ruling::Result::Passes, *reached + 1};
    return {Ruling::Result::Fails};
}

Ruling Referee::judge(const Trace& run) const {
    if (is_same_failure(failure_, run))
        return judge_repeat(run);
    const auto is_behind = [&](const Checkpoint& checkpoint) { return gets_past(checkpoint, run); };
    const bool passes =
        run.outcome.verdict == Verdict::Ok || (!checkpoints_.empty() && std::ranges::all_of(checkpoints_, is_behind));
    return {passes ? Ruling::Result::Passes : Ruling::Result::Neither, run.size()};
}

} // namespace unravel::replay
