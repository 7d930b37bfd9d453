#include "replay/search/prober.hpp"

namespace unravel::replay {
namespace {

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

std::optional<Trace> Prober::run(RunPlan plan) {
    if (!can_go_on())
        return std::nullopt;
    plan.max_steps = std::min(plan.max_steps == recorder::default_max_steps ? max_steps_ : plan.max_steps, max_steps_);
    auto raw = launcher_.run(plan, control_);
    auto trace = raw ? launcher_.to_trace(*raw) : fail(raw);
    if (!trace) {
        error_ = trace.error();
        return std::nullopt;
    }
    ++probes_;
    allowance_ -= steps_per_run + static_cast<std::int64_t>(raw->steps);
    steps_in_vain_ += raw->steps;
    saw_a_pass_ = saw_a_pass_ || trace->outcome.verdict == Verdict::Ok;
    using Answer = BisectProgress::Answer;
    if (on_progress_)
        on_progress_({probes_, best_.outcome.preemptions, best_.size(), phase_,
                      fails_the_same(*trace)                  ? Answer::Fails
                      : trace->outcome.verdict == Verdict::Ok ? Answer::Passes
                                                              : Answer::Neither,
                      window_.first, std::min(window_.second, best_.size())});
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
