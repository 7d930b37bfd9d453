#include "replay/fences/under_sc.hpp"

#include "replay/races/judge.hpp"
#include "replay/search/explore.hpp"
#include "replay/verify/verify.hpp"

namespace unravel::replay {

Result<> check_under_sc(Trace& failure, const Launcher& launcher, const Control& control, std::uint64_t max_states) {
    const Verdict verdict = failure.outcome.verdict;
    if (model_of(failure) == MemoryModel::Sc || !trace::is_failure(verdict) || control.stop_reason() != nullptr)
        return {};
    trace::Rules rules = launcher.rules();
    rules.memory_model = MemoryModel::Sc;
    // The question is whether this failure needs the weak model, and a race is there under any.
    rules.fail_on_race = verdict == Verdict::Race;
    Launcher sequential = under_rules(launcher, std::move(rules));
    trace::UnderSc& answer = failure.outcome.under_sc;

    // Under sc, a search of the states sights only the races that no weak order causes.
    const bool is_liveness = verdict == Verdict::Livelock || verdict == Verdict::Starvation;
    if (verdict != Verdict::Race) {
        const auto proof = verify(
            sequential,
            {.safety_only = !is_liveness, .max_states = max_states, .fallback_runs = 0, .lists_races = false}, control);
        if (!proof)
            return fail(proof);
        if (proof->verdict != Verdict::Unfinished)
            answer = proof->failure ? trace::UnderSc::Fails : trace::UnderSc::Proved;
    }
    if (answer != trace::UnderSc::Unchecked || is_liveness)
        return {};
    return explore(sequential, {.seed = 1}, control).map([&](const Exploration& sample) {
        if (sample.verdict == Verdict::Ok || trace::is_failure(sample.verdict))
            answer = sample.failure ? trace::UnderSc::Fails : trace::UnderSc::Sampled;
    });
}

} // namespace unravel::replay
