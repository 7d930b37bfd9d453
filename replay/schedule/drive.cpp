#include "replay/schedule/drive.hpp"

#include "replay/explain/diff.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/thread_states.hpp"

namespace unravel::replay {

namespace {

/// How many private steps a thread may take on the way to its next event.
constexpr std::uint64_t longest_private_stretch = 20'000;
constexpr std::uint32_t most_alternatives = 8;

/// The first event of a run that the script did not ask for, or the run's size. Which accesses are events differs from
/// run to run, so they cannot simply be counted.
EventIndex first_after(const Script& script, const Trace& run) {
    const std::vector<ThreadId> in_script = match_threads(run, Trace{.threads = script.threads});
    std::vector<std::array<std::uint64_t, 2>> done(script.threads.size());
    for (const Segment& segment : script.segments) {
        std::uint64_t& steps = done[segment.thread][segment.until == Segment::Until::FlushedStep ? 1 : 0];
        steps = std::max(steps, segment.count);
    }
    for (EventIndex index = 0; index < run.size(); ++index)
        if (const ThreadId thread = in_script[run.event(index).thread];
            thread == trace::no_thread ||
            run.event(index).step > done[thread][run.site(index).kind == Kind::Flush ? 1 : 0])
            return index;
    return run.size();
}

/// A copy's read and write are one step.
EventIndex end_of_step(const Trace& trace, EventIndex index) {
    return index +
           (index + 1 < trace.size() && trace.site(index + 1).fused && trace.strand(index + 1) == trace.strand(index)
                ? 2
                : 1);
}

/// The default schedule may never end, so it gets a few times what the trace took.
RunPlan plan_for(const Trace& trace, Script script) {
    std::uint64_t steps = longest_private_stretch;
    for (const trace::Thread& thread : trace.threads)
        steps += thread.steps;
    return {.script = std::move(script), .max_steps = 4 * steps};
}

class OptionFinder {
public:
    OptionFinder(const Trace& trace, EventIndex count, Launcher& launcher, const Control& control)
        : trace_(trace), prefix_(prefix_script_with_own_choices(trace, count)), launcher_(launcher), control_(control) {
    }

    /// Returns whether the thread can step.
    Result<bool> add_steps(ThreadId thread) {
        Script script = prefix_;
        std::uint64_t done = 0;
        for (const Segment& segment : prefix_.segments)
            done = segment.thread == thread ? std::max(done, segment.count) : done;
        script.segments.push_back({.thread = thread, .count = done + longest_private_stretch});
        // Whoever drives may let any timeout fire.
        script.given_segments = script.segments.size();
        const auto choice = add(script, thread, false);
        if (!choice || !*choice)
            return choice ? Result<bool>(false) : fail(choice);
        const std::vector<trace::Choice> made = **choice;
        for (std::uint32_t value = 0; !made.empty() && value < std::min(made.back().bound, most_alternatives);
             ++value) {
            if (value == made.back().value)
                continue;
            script.threads[thread].choices = made;
            script.threads[thread].choices.back().value = value;
            if (const auto added = add(script, thread, false); !added)
                return fail(added);
        }
        return true;
    }

    Result<> add_flush(EventIndex store) {
        const Event& event = trace_.event(store);
        Script script = prefix_;
        script.segments.push_back({.thread = event.thread, .until = Segment::Until::FlushedStep, .count = event.step});
        return add(script, event.thread, true).map([](const auto&) {});
    }

    std::vector<Option> options;

private:
    /// Nothing unless the thread comes next. Else its choices so far if its step made one, and none if not.
    Result<std::optional<std::vector<trace::Choice>>> add(const Script& script, ThreadId thread, bool flushes) {
        const auto run = launcher_.run_to_trace(plan_for(trace_, script), control_);
        if (!run)
            return fail(run);
        const ThreadId own = match_threads(trace_, *run)[thread];
        EventIndex next = first_after(prefix_, *run);
        // A fence or the like takes its thread's buffered stores along.
        while (!flushes && next < run->size() && run->event(next).thread == own && run->site(next).kind == Kind::Flush)
            ++next;
        if (next == run->size() || run->event(next).thread != own || run->site(next).attempt == Attempt::Blocked)
            return std::nullopt;
        Option option{thread, action_of(*run, next), place_of(*run, next), source_line_of(*run, next),
                      prefix_script_with_own_choices(*run, end_of_step(*run, next))};
        if (std::ranges::none_of(
                options, [&](const Option& other) { return other.thread == thread && other.action == option.action; }))
            options.push_back(std::move(option));
        std::vector<trace::Choice> choices = run->threads[own].choices;
        std::erase_if(choices, [&](const trace::Choice& choice) { return choice.step > run->event(next).step; });
        if (!choices.empty() && choices.back().step != run->event(next).step)
            choices.clear();
        return choices;
    }

    const Trace& trace_;
    Script prefix_;
    Launcher& launcher_;
    const Control& control_;
};

bool is_over_at(const Trace& trace, EventIndex index) {
    const Site& site = trace.site(index);
    return trace::ends_run(site.kind) || site.attempt == Attempt::Blocked ||
           (index + 1 == trace.size() && trace::is_failure(trace.outcome.verdict) && !trace.outcome.cycle);
}

} // namespace

Result<std::vector<Option>> options_after(const Trace& trace, EventIndex index, Launcher& launcher,
                                          const Control& control) {
    if (index >= trace.size() || is_over_at(trace, index))
        return std::vector<Option>();
    const Lanes lanes(trace);
    const std::vector<ThreadStatus> statuses = thread_statuses(trace, lanes, index);
    std::vector<bool> exists(trace.threads.size());
    exists[0] = true;
    for (EventIndex earlier = 0; earlier <= index; ++earlier)
        if (trace.site(earlier).kind == Kind::Spawn)
            exists[trace.event(earlier).value] = true;

    OptionFinder finder(trace, end_of_step(trace, index), launcher, control);
    for (ThreadId thread = 0; thread < trace.threads.size() && control.stop_reason() == nullptr; ++thread) {
        const ThreadStatus& status = statuses[thread];
        if (!exists[thread] || status.phase == ThreadStatus::Phase::Finished)
            continue;
        const auto steps = finder.add_steps(thread);
        if (!steps)
            return fail(steps);
        if (!*steps && status.phase == ThreadStatus::Phase::Waiting)
            finder.options.push_back({thread, status_text(trace, lanes, thread, status, index),
                                      place_of(trace, *status.at), source_line_of(trace, *status.at)});
        else if (!*steps)
            finder.options.push_back({thread, "cannot go on now"});
        if (const auto buffered = lanes.ongoing(thread, Activity::Buffering, index); !buffered.empty())
            if (const auto added = finder.add_flush(buffered.front()); !added)
                return fail(added);
    }
    return std::move(finder.options);
}

Result<Driven> take_option(const Trace& trace, const Option& option, Launcher& launcher, const Control& control) {
    if (!option.script)
        return fail("{} {}", thread_label(option.thread), option.action);
    auto run = launcher.run_to_trace(plan_for(trace, *option.script), control);
    if (!run)
        return fail(run);
    const EventIndex after = first_after(*option.script, *run);
    return Driven{std::move(*run), std::max<EventIndex>(after, 1) - 1};
}

} // namespace unravel::replay
