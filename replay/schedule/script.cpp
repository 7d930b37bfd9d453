#include "replay/schedule/script.hpp"

#include <csignal>
#include <utility>

namespace unravel::replay {
namespace {

/// Builds Step segments. Each runs on through the private steps up to its thread's next event, so that the switch
/// comes where the thread really waited, if it did.
class StepScript {
public:
    explicit StepScript(const Trace& trace)
        : trace_(trace), open_(trace.threads.size(), none), unflushed_(trace.threads.size()) {}

    void add(EventIndex index) {
        const Event& event = trace_.event(index);
        if (trace_.site(index).kind == Kind::Flush) {
            segments_.push_back({.thread = event.thread, .until = Segment::Until::FlushedStep, .count = event.step});
            if (unflushed_[event.thread] <= event.step)
                unflushed_[event.thread] = 0;
            return;
        }
        stop_before(event);
        if (segments_.size() == given_ || segments_.back().thread != event.thread ||
            segments_.back().until != Segment::Until::Step)
            segments_.push_back({.thread = event.thread});
        segments_.back().count = event.step;
        if (enters_buffer(trace_, index))
            unflushed_[event.thread] = event.step;
        // A private step may drain the buffer, and so must not come early.
        open_[event.thread] = unflushed_[event.thread] == 0 ? segments_.size() - 1 : none;
    }

    /// What has been added so far is the start of the trace as it stands.
    void end_given_part() { given_ = segments_.size(); }

    /// `rest` is the first event that may not have been added.
    Script finish(EventIndex rest) {
        for (EventIndex index = rest; index < trace_.size(); ++index)
            stop_before(trace_.event(index));
        for (ThreadId thread = 0; thread < open_.size(); ++thread)
            if (open_[thread] != none)
                segments_[open_[thread]].count = trace_.threads[thread].steps;
        return {std::move(segments_), trace_.threads, given_};
    }

private:
    static constexpr std::size_t none = SIZE_MAX;

    void stop_before(const Event& event) {
        std::size_t& open = open_[event.thread];
        if (open == none || segments_[open].count >= event.step)
            return;
        // An access that faults is a step but no event, and would not fault before its memory was unmapped.
        const bool has_faulted =
            trace_.sites[event.site].kind == Kind::Crash && (event.value == SIGSEGV || event.value == SIGBUS);
        segments_[open].count =
            std::max(segments_[open].count + (has_faulted ? 2 : 1), event.step) - (has_faulted ? 2 : 1);
        open = none;
    }

    const Trace& trace_;
    std::vector<Segment> segments_;
    std::size_t given_ = 0;
    std::vector<std::size_t> open_;        ///< Each thread's last segment, while its end is not known.
    std::vector<std::uint64_t> unflushed_; ///< The step of each thread's newest buffered store, or 0.
};

/// How many events really happened: the waits of a deadlock come last, and did not.
EventIndex happened(const Trace& trace) {
    EventIndex count = trace.size();
    while (count > 0 && trace.site(count - 1).attempt == Attempt::Blocked)
        --count;
    return count;
}

} // namespace

Script prefix_script(const Trace& trace, EventIndex count) {
    return reordered_script(trace, std::min(count, happened(trace)), {});
}

Script prefix_script_with_own_choices(const Trace& trace, EventIndex count) {
    Script script = prefix_script(trace, count);
    std::vector<std::uint64_t> steps(trace.threads.size());
    for (const Segment& segment : script.segments)
        steps[segment.thread] = std::max(steps[segment.thread], segment.count);
    for (ThreadId thread = 0; thread < steps.size(); ++thread)
        std::erase_if(script.threads[thread].choices,
                      [&](const trace::Choice& choice) { return choice.step > steps[thread]; });
    return script;
}

Script reordered_script(const Trace& trace, EventIndex start, std::span<const EventIndex> order) {
    StepScript script(trace);
    for (EventIndex index = 0; index < start; ++index)
        script.add(index);
    script.end_given_part();
    for (const EventIndex index : order)
        script.add(index);
    return script.finish(start);
}

Stretches landmark_script(const Trace& trace) {
    constexpr std::uint64_t least_step_limit = 1000;
    Stretches stretches{.script = {.threads = trace.threads}};
    std::vector<std::uint64_t> steps_before(trace.threads.size());
    const EventIndex count = happened(trace);
    for (EventIndex first = 0, end = 0; first < count; first = end) {
        const ThreadId thread = trace.event(first).thread;
        while (end < count && trace.strand(end) == trace.strand(first))
            ++end;
        const Event& last = trace.event(end - 1);
        const bool flushes = trace.site(first).kind == Kind::Flush;
        Segment segment{.thread = thread,
                        .until = flushes ? Segment::Until::FlushedLandmark : Segment::Until::Landmark,
                        .kind = trace.site(end - 1).kind,
                        .then_until_wait = last.then_waits || flushes,
                        .address = last.address,
                        .step_limit = flushes ? 0
                                              : least_step_limit +
                                                    2 * (last.step - std::exchange(steps_before[thread], last.step))};
        bool creates_threads = false;
        for (EventIndex index = first; index < end; ++index) {
            segment.count +=
                trace.site(index).kind == segment.kind && trace.event(index).address == segment.address ? 1 : 0;
            creates_threads = creates_threads || trace.site(index).kind == Kind::Spawn;
        }
        stretches.script.segments.push_back(segment);
        stretches.creates_threads.push_back(creates_threads);
        stretches.last_events.push_back(end - 1);
    }
    return stretches;
}

} // namespace unravel::replay
