#include "replay/schedule/replay.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/variable_path.hpp"

#include <algorithm>
#include <csignal>
#include <set>

namespace unravel::replay {
namespace {

/// Holds each step of the new run against the thread's next event in the trace.
class Checker {
public:
    Checker(const Trace& trace, EventIndex count)
        : trace_(trace), count_(count), next_(count), cursors_(trace.strands(), count) {
        for (EventIndex index = count; index-- > 0;)
            next_[index] = std::exchange(cursors_[trace.strand(index)], index);
    }

    bool check(const Event& event, const Site& site, std::string_view wide_value) {
        const std::size_t strand = event.thread + (site.kind == Kind::Flush ? trace_.threads.size() : 0);
        if (event.thread >= trace_.threads.size() || cursors_[strand] == count_)
            return true;
        EventIndex& cursor = cursors_[strand];
        const Event& expected = trace_.event(cursor);
        // How many iterations it takes to prove a spin endless is no part of the run.
        if (trace_.site(cursor).kind == Kind::Spin || (event.step < expected.step && trace::may_be_private(site.kind)))
            return true;
        if (!matches(cursor, event, site, wide_value)) {
            mismatch_ = cursor;
            return false;
        }
        cursor = next_[cursor];
        return true;
    }

    std::optional<EventIndex> mismatch() const { return mismatch_; }

    /// The earliest event that should have happened and has not.
    std::optional<EventIndex> first_missing() const {
        const EventIndex first = *std::ranges::min_element(cursors_);
        return first < count_ && trace_.site(first).attempt != Attempt::Blocked ? std::optional(first) : std::nullopt;
    }

private:
    bool matches(EventIndex index, const Event& event, const Site& site, std::string_view wide_value) const {
        const Event& expected = trace_.event(index);
        const Site& expected_site = trace_.site(index);
        if (event.step != expected.step || site.kind != expected_site.kind || site.attempt != expected_site.attempt ||
            event.address != expected.address || site.size != expected_site.size)
            return false;
        const bool same_value =
            wide_value.empty() ? event.value == expected.value : wide_value == trace_.events.wide_value(expected);
        return same_value || value_may_differ(index);
    }

    /// A copy of a whole struct takes its padding along, which holds whatever was on the stack. If a real member
    /// differs, the read of that member shows it.
    bool value_may_differ(EventIndex index) const {
        const Site& site = trace_.site(index);
        if (site.kind == Kind::Output || site.marks_switch)
            return true;
        if (!trace::may_be_private(site.kind) || site.order != trace::Order::Plain)
            return false;
        // Its store has been compared.
        if (site.kind == Kind::Flush)
            return true;
        const bool is_copy = site.fused || (index + 1 < trace_.size() && trace_.site(index + 1).fused);
        return is_copy || site.size > sizeof(std::uint64_t) ||
               trace_.types[variable_path(trace_, index).type].shape == trace::Shape::Record;
    }

    const Trace& trace_;
    EventIndex count_;
    std::vector<EventIndex> next_;    ///< The same thread's next event, or `count_`.
    std::vector<EventIndex> cursors_; ///< Each thread's next expected event, or `count_`.
    std::optional<EventIndex> mismatch_;
};

/// False if something outside the schedule ended the run: a limit, or a signal that unravel could not catch.
bool ends_by_itself(const Trace& trace) {
    const Verdict verdict = trace.outcome.verdict;
    if (trace.outcome.cycle)
        return false;
    return verdict == Verdict::Deadlock || verdict == Verdict::MutualExclusion ||
           (verdict != Verdict::Unfinished && trace.size() > 0 && trace::ends_run(trace.site(trace.size() - 1).kind));
}

std::string how_it_ended(const Trace& run, protocol::Limit limit) {
    if (limit == protocol::Limit::Unrecorded)
        return run.outcome.message;
    return run.outcome.verdict == Verdict::Unfinished
               ? "its thread could not get there"
               : fmt::format("the run ended first, as '{}'", name_of(run.outcome.verdict));
}

std::optional<std::string> find_divergence(const Trace& trace, const Trace& run, protocol::Limit limit,
                                           const Checker& checker, bool whole) {
    const auto expected = [&](EventIndex index, const std::string& actual) {
        return fmt::format("event {} should be \"{}\", but {}", index, clause_of(trace, index), actual);
    };
    const auto missing = checker.first_missing();
    if (const auto mismatch = checker.mismatch(); mismatch && missing.value_or(*mismatch) >= *mismatch)
        return expected(*mismatch, fmt::format("it is \"{}\"", clause_of(run, run.size() - 1)));
    // A signal that we could not catch strikes as soon as its thread gets there, ahead of the others' last events.
    const bool same_ending = run.outcome.verdict == trace.outcome.verdict && run.outcome.code == trace.outcome.code;
    if (missing && !(same_ending && !ends_by_itself(trace) && trace.outcome.verdict != Verdict::Unfinished))
        return expected(*missing, how_it_ended(run, limit));
    if (whole && (ends_by_itself(trace) || trace.outcome.verdict == Verdict::Race) && !same_ending)
        return fmt::format("after its last event the run should end as '{}', but it ends as '{}'",
                           name_of(trace.outcome.verdict), name_of(run.outcome.verdict));
    return std::nullopt;
}

std::string why_it_stops(const Trace& trace, std::optional<EventIndex> stop_after) {
    if (stop_after && *stop_after + 1 < trace.size())
        return fmt::format("it was stopped after event {}, as asked", *stop_after);
    const std::string reason = trace.outcome.verdict == Verdict::Unfinished ? trace.outcome.message
                                                                            : "something outside the schedule ended it";
    return fmt::format("every event replayed, and the recording ends there because {}", reason);
}

/// Where the threads failed or are stuck. Those that only wait to join others do not count.
std::set<std::string> failure_places(const Trace& trace) {
    if (const auto& race = trace.outcome.race)
        return {place_of(trace, race->first), place_of(trace, race->second)};
    std::set<std::string> places;
    for (EventIndex index = trace.size(); index-- > 0;) {
        const Site& site = trace.site(index);
        if (site.attempt != Attempt::Blocked) {
            if (trace.outcome.verdict == Verdict::MutualExclusion)
                places.insert(lasting_name(trace, index));
            else if (trace::ends_run(site.kind))
                places.insert(place_of(trace, index));
            break;
        }
        // Which line of its loop a spinner stands on is chance.
        if (site.kind != Kind::Join)
            places.insert(site.kind == Kind::Spin ? "spin" : place_of(trace, index));
    }
    return places;
}

} // namespace

Result<Trace> replay(const Trace& trace, Launcher& launcher, const ReplayOptions& options, const Control& control) {
    if (options.stop_after && *options.stop_after >= trace.size())
        return fail("there is no event {}; the trace has {}", *options.stop_after, counted(trace.size(), "event"));
    const EventIndex count = options.stop_after ? *options.stop_after + 1 : trace.size();
    const bool whole = count == trace.size();
    // Proving a spin endless takes single-stepping, which a debugger would intercept.
    const bool skips_proof =
        options.breakpoint.is_set && trace.outcome.verdict == Verdict::Deadlock && !trace.outcome.cycle;
    Checker checker(trace, count);
    const RunPlan plan{.mode = Mode::Exact,
                       .script = prefix_script(trace, count),
                       .stop_after_script = !whole || !ends_by_itself(trace) || skips_proof,
                       .max_size = UINT64_MAX,
                       .observer = [&](const Event& event, const Site& site,
                                       std::string_view wide_value) { return checker.check(event, site, wide_value); },
                       .on_output = options.on_output,
                       .attendant = options.attendant,
                       .breakpoint = options.breakpoint,
                       .origin = &trace.program};
    auto raw = launcher.run(plan, control);
    auto run = raw ? launcher.to_trace(*raw) : fail(raw);
    if (!run)
        return run;
    trace::Outcome& outcome = run->outcome;
    if (outcome.verdict == Verdict::Unfinished && !checker.mismatch() && control.stop_reason() != nullptr)
        return run;
    if (options.breakpoint.is_set && outcome.verdict == Verdict::Crash && outcome.code == SIGKILL &&
        !checker.mismatch()) {
        outcome = {
            .message = "it was killed from the debugger", .events = outcome.events, .preemptions = outcome.preemptions};
    } else if (auto divergence = find_divergence(trace, *run, raw->limit, checker, whole && !skips_proof)) {
        outcome.verdict = Verdict::Diverged;
        outcome.message = std::move(*divergence);
    } else if ((trace.outcome.cycle || skips_proof) && whole && raw->limit == protocol::Limit::ScriptEnded) {
        // The same program has made the same steps, so it is in the state that 'verify' found to repeat.
        Trace same = trace;
        same.standard_output = std::move(run->standard_output);
        return same;
    } else if (outcome.verdict == Verdict::Unfinished && raw->limit == protocol::Limit::ScriptEnded) {
        outcome.message = why_it_stops(trace, options.stop_after);
    }
    return run;
}

bool has_same_output(const Trace& recorded, const Trace& again) {
    const auto starts_process = [&](const Event& event) {
        return recorded.sites[event.site].kind == Kind::Descriptor &&
               event.value == static_cast<std::uint64_t>(trace::Handling::StartProcess);
    };
    if (!recorded.program.outside.can_stand_in() || std::ranges::none_of(recorded.events.items, starts_process))
        return again.standard_output == recorded.standard_output;
    std::size_t found = 0;
    for (const char byte : recorded.standard_output)
        found += found < again.standard_output.size() && again.standard_output[found] == byte ? 1 : 0;
    return found == again.standard_output.size();
}

bool is_same_failure(const Trace& first, const Trace& second) {
    return first.outcome.verdict == second.outcome.verdict && first.outcome.code == second.outcome.code &&
           failure_places(first) == failure_places(second);
}

} // namespace unravel::replay
