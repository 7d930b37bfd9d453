#include "replay/search/prober.hpp"

#include <utility>

namespace unravel::replay {
namespace {

// Work is counted in steps. These are what other things take, in the time of one step, as measured.
constexpr auto work_to_start_a_run = static_cast<std::int64_t>(Prober::long_run);
constexpr std::int64_t work_per_switch = 30;
constexpr std::int64_t work_per_event_analysed = 1;

std::int64_t work_of(const recorder::RawRun& raw, const Trace& trace) {
    std::int64_t switches = 0;
    for (EventIndex index = 1; index < trace.size(); ++index)
        switches += trace.event(index).thread != trace.event(index - 1).thread ? 1 : 0;
    return work_to_start_a_run + static_cast<std::int64_t>(raw.steps) + work_per_switch * switches;
}

/// The runtime waits ten seconds for a thread that something outside might wake, before it gives up. Once a program is
/// known to hang so, hundreds of such waits would follow, and a run that has gone quiet for this long is taken to hang.
constexpr auto longest_silence = std::chrono::milliseconds(250);
constexpr std::int64_t work_of_silence = 50 * work_to_start_a_run;

/// Tells when a run's threads have logged nothing for that long.
class SilenceWatch {
public:
    bool hears_from(const protocol::Channel& channel) {
        std::uint64_t records = 0;
        for (std::uint32_t slot = 0; slot < std::min(channel.slots_used.load(), protocol::max_slots); ++slot)
            records += channel.rings[slot].published;
        if (std::exchange(records_, records) != records || records == 0)
            since_ = Control::Clock::now();
        return Control::Clock::now() - since_ < longest_silence;
    }

private:
    std::uint64_t records_ = 0;
    Control::Clock::time_point since_;
};

/// A passing run goes on past the point where the failing one ended, by an unknown amount.
std::uint64_t step_limit_for(const Trace& trace) {
    std::uint64_t steps = 0;
    for (const trace::Thread& thread : trace.threads)
        steps += thread.steps;
    return std::max(4 * steps, recorder::default_max_steps);
}

} // namespace

Prober::Prober(Trace failure, Launcher& launcher, const Control& control, ProgressSink on_progress)
    : best_(std::move(failure)), launcher_(launcher), control_(control), on_progress_(std::move(on_progress)),
      max_steps_(step_limit_for(best_)) {}

void Prober::allow(const Budget& budget) {
    work_left_ = budget.short_runs * work_to_start_a_run;
    runs_left_ = budget.long_runs;
}

void Prober::charge_for_analysing(const Trace& trace) {
    work_left_ -= work_per_event_analysed * static_cast<std::int64_t>(trace.size());
}

void Prober::keep_accesses_to(const std::set<std::uint64_t>& addresses) {
    also_shared_.clear();
    for (const std::uint64_t address : addresses)
        also_shared_.push_back({address, address + 1});
}

std::optional<Trace> Prober::run(RunPlan plan) {
    if (!can_go_on())
        return std::nullopt;
    plan.max_steps = std::min(plan.max_steps == recorder::default_max_steps ? max_steps_ : plan.max_steps, max_steps_);
    plan.also_shared = also_shared_;
    bool fell_silent = false;
    if (can_hang_unseen_ && !in_overtime_)
        plan.attendant = [&fell_silent, watch = SilenceWatch()](protocol::Channel& channel, bool is_over) mutable {
            fell_silent = fell_silent || (!is_over && !watch.hears_from(channel));
            return !fell_silent;
        };
    auto raw = launcher_.run(plan, in_overtime_ ? Control{} : control_);
    auto trace = raw ? launcher_.to_trace(*raw) : fail(raw);
    if (!trace) {
        error_ = trace.error();
        return std::nullopt;
    }
    // A run that was cut off at an arbitrary moment is evidence of nothing.
    if (!in_overtime_ && is_stopped())
        return std::nullopt;
    ++probes_;
    --runs_left_;
    work_left_ -= work_of(*raw, *trace) + (fell_silent ? work_of_silence : 0);
    can_hang_unseen_ =
        can_hang_unseen_ || raw->limit == protocol::Limit::OutsideWait || raw->limit == protocol::Limit::BlindWait;
    steps_in_vain_ += raw->steps;
    using Answer = BisectProgress::Answer;
    if (on_progress_)
        on_progress_({probes_, best_.outcome.preemptions, best_.size(), phase_,
                      fails_the_same(*trace)                  ? Answer::Fails
                      : trace->outcome.verdict == Verdict::Ok ? Answer::Passes
                                                              : Answer::Neither,
                      std::min(window_.first, best_.size()), std::min(window_.second, best_.size())});
    return std::move(*trace);
}

bool Prober::keep_if_better(std::optional<Trace> trace) {
    const auto cost = [](const Trace& of) {
        std::ptrdiff_t odd_choices = 0;
        for (const trace::Thread& thread : of.threads)
            odd_choices +=
                std::ranges::count_if(thread.choices, [](const trace::Choice& choice) { return choice.value != 0; });
        return std::tuple(of.outcome.preemptions, of.size(), odd_choices);
    };
    if (!trace || !fails_the_same(*trace) || cost(*trace) >= cost(best_))
        return false;
    best_ = std::move(*trace);
    steps_in_vain_ = 0;
    return true;
}

bool Prober::may_improve() const {
    constexpr std::uint64_t steps_per_preemption = 4'000'000;
    return can_go_on() && steps_in_vain_ / steps_per_preemption < std::max<std::uint64_t>(best_.outcome.preemptions, 1);
}

} // namespace unravel::replay
