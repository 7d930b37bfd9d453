// Verifies generated programs, with the reductions and without, and compares what it finds with the enumerator.
#include "generated/c_source.hpp"
#include "generated/enumerator.hpp"
#include "generated/generator.hpp"
#include "recorder/launcher/executable.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/verify/verify.hpp"
#include "support/workspace.hpp"

#include <fmt/ranges.h>
#include <map>

namespace unravel::test::generated {
namespace {

using trace::Verdict;

constexpr std::uint64_t seeds_in_a_quick_run = 60;
constexpr std::uint64_t programs_in_a_file = 20;
constexpr std::size_t most_enumerated_states = 20'000;
constexpr std::uint64_t most_verified_states = 20'000;

struct ModelNames {
    Model naive;
    trace::MemoryModel real;
    const char* text;
};
constexpr std::array<ModelNames, 3> models{{{Model::Sc, trace::MemoryModel::Sc, "sc"},
                                            {Model::Tso, trace::MemoryModel::Tso, "tso"},
                                            {Model::C11, trace::MemoryModel::C11, "c11"}}};

/// All of a trial follows from its seed, so that it can be repeated alone.
struct Trial {
    std::uint64_t seed;
    std::vector<std::string> command;
    bool has_endless_loop;

    bool fails_on_race() const { return seed % 3 == 0; }
    bool is_safety_only() const { return seed % 2 == 0; }
};

Toolchain toolchain_for(std::uint64_t seed) {
    const std::vector<Toolchain> all{{"gcc", "-O1"}, {"clang", "-O2"}, {"gcc", "-O0"},
                                     {"gcc", "-O2"}, {"clang", "-O0"}, {"clang", "-O1"}};
    return all[seed / programs_in_a_file % all.size()];
}

struct Answer {
    Verdict verdict = Verdict::Unfinished;
    std::set<std::string> outcomes;
    bool has_race = false;
    trace::Findings findings; ///< But for the count of states.

    /// Races are not listed beside such a verdict.
    bool is_unfair() const { return verdict == Verdict::Livelock || verdict == Verdict::Starvation; }
    /// The search stops at any other failure, so it then has neither all outcomes nor all races.
    bool is_exhaustive() const { return verdict == Verdict::Ok || verdict == Verdict::Race || is_unfair(); }
};

bool is_too_large(const replay::Verification& result, bool may_store_for_ever) {
    const bool is_bounded = std::ranges::any_of(
        result.gaps, [](const std::string& gap) { return gap.find("was bounded") != std::string::npos; });
    return result.findings.states >= most_verified_states || (result.outcomes && !result.outcomes->are_all) ||
           (may_store_for_ever && is_bounded);
}

/// Nothing if the program has too many states.
std::optional<Answer> verified(const Trial& trial, trace::MemoryModel model, bool reduces) {
    auto program = recorder::identify_program(trial.command);
    REQUIRE(program);
    program->rules.memory_model = model;
    program->rules.fail_on_race = trial.fails_on_race();
    recorder::Launcher launcher(*program);
    const auto result = replay::verify(
        launcher, {.safety_only = trial.is_safety_only(), .max_states = most_verified_states, .reduces = reduces}, {});
    INFO((result ? fmt::format("{}", fmt::join(result->gaps, "; ")) : result.error().message));
    CHECK(result);
    if (!result)
        return std::nullopt;
    Answer answer{result->verdict, result->outcomes.value_or(replay::Outcomes{}).texts,
                  result->verdict == Verdict::Race || !result->races.empty(), result->findings};
    answer.findings.states = 0;
    // Without the reductions, a spin loop's stores to its own stack can fill a store buffer too.
    const bool may_store_for_ever = trial.has_endless_loop || (model == trace::MemoryModel::Tso && !reduces);
    if ((answer.is_exhaustive() || answer.verdict == Verdict::Unfinished) && is_too_large(*result, may_store_for_ever))
        return std::nullopt;
    CHECK(result->verdict != Verdict::Unfinished);
    return answer;
}

std::set<std::string> without(std::set<std::string> outcomes, const std::set<std::string>& others) {
    std::erase_if(outcomes, [&](const std::string& outcome) { return others.contains(outcome); });
    return outcomes;
}

void check_same_runs(const Answer& answer, const std::set<std::string>& expected, bool expects_race) {
    const std::set<std::string> missed = without(expected, answer.outcomes);
    const std::set<std::string> invented = without(answer.outcomes, expected);
    CAPTURE(missed, invented);
    CHECK((missed.empty() && invented.empty()));
    CHECK((answer.has_race == expects_race || answer.is_unfair()));
}

/// A program that can fail in several ways may be reported with any of them.
void check_against(const Behaviour& expected, const Answer& answer, const Trial& trial) {
    std::set<Verdict> verdicts;
    for (const Failure failure : expected.failures)
        verdicts.insert(failure == Failure::Assertion  ? Verdict::Assertion
                        : failure == Failure::Deadlock ? Verdict::Deadlock
                        : failure == Failure::Clash    ? Verdict::MutualExclusion
                                                       : Verdict::Crash);
    if (verdicts.empty())
        verdicts.insert(expected.has_race && trial.fails_on_race() ? Verdict::Race : Verdict::Ok);
    // The enumerator does not judge fairness, but only an endless loop can be unfair.
    if (expected.failures.empty() && trial.has_endless_loop && !trial.is_safety_only())
        verdicts.insert({Verdict::Livelock, Verdict::Starvation});
    INFO("the verdict is " << replay::name_of(answer.verdict) << ", and could be "
                           << replay::name_of(*verdicts.begin()));
    CHECK(verdicts.contains(answer.verdict));
    if (expected.failures.empty() && answer.is_exhaustive())
        check_same_runs(answer, expected.outcomes, expected.has_race);
}

void check_against(const Answer& full, const Answer& reduced) {
    INFO("the verdicts are " << replay::name_of(reduced.verdict) << " and " << replay::name_of(full.verdict));
    CHECK(reduced.is_exhaustive() == full.is_exhaustive());
    if (!reduced.is_exhaustive() || !full.is_exhaustive())
        return;
    check_same_runs(reduced, full.outcomes, full.has_race);
    CAPTURE(reduced.findings.max_bypass, full.findings.max_bypass);
    CHECK((reduced.verdict == full.verdict && reduced.findings == full.findings));
}

/// Returns whether the weaker model has more outcomes.
bool check_includes(const Answer& weaker, const Answer& stronger) {
    const std::set<std::string> missed = without(stronger.outcomes, weaker.outcomes);
    CAPTURE(missed);
    CHECK((stronger.is_exhaustive() && missed.empty()));
    CHECK((weaker.has_race || !stronger.has_race || weaker.is_unfair()));
    return weaker.outcomes != stronger.outcomes;
}

/// How often each thing was seen, which shows whether the comparisons had anything to compare.
using Tally = std::map<std::string, std::uint64_t>;

/// What each of the three has found under one model. One that had too many states has nothing.
struct Findings {
    std::optional<Behaviour> naive = Behaviour();
    std::optional<Answer> full = Answer();
    std::optional<Answer> reduced = Answer();
};

/// What had too many states under a stronger model is not tried again.
Findings compare_under(const ModelNames& model, const Program& program, const Trial& trial, const Findings& stronger) {
    Findings found{stronger.naive ? enumerate(program, model.naive, most_enumerated_states) : std::nullopt, {}, {}};
    for (const bool reduces : {false, true}) {
        INFO("with the reductions " << (reduces ? "on" : "off"));
        std::optional<Answer>& answer = reduces ? found.reduced : found.full;
        if (reduces || stronger.full)
            answer = verified(trial, model.real, reduces);
        if (found.naive && answer)
            check_against(*found.naive, *answer, trial);
    }
    if (found.full && found.reduced) {
        INFO("with the reductions on against off");
        check_against(*found.full, *found.reduced);
    }
    return found;
}

void compare(const Program& program, const Trial& trial, Tally& tally) {
    INFO("seed " << trial.seed << ", compiled with " << toolchain_for(trial.seed)
                 << (trial.fails_on_race() ? ", --fail-on-race" : ", --allow-races")
                 << (trial.is_safety_only() ? ", --safety-only" : "") << '\n'
                 << c_source({&program, 1}));
    Findings stronger;
    for (const ModelNames& model : models) {
        INFO("under " << model.text);
        const Findings found = compare_under(model, program, trial, stronger);
        if (!found.reduced)
            return;
        const Answer& answer = *found.reduced;
        tally[fmt::format("{} enumerated", model.text)] += found.naive ? 1 : 0;
        tally[fmt::format("{} unreduced", model.text)] += found.full ? 1 : 0;
        ++tally[replay::name_of(answer.has_race ? Verdict::Race : answer.verdict)];
        // A race voids what C11 promises, and plain accesses may then do more under tso.
        const bool may_be_void = model.naive == Model::C11 && (answer.has_race || answer.is_unfair());
        if (model.naive != Model::Sc && answer.is_exhaustive() && !may_be_void) {
            INFO("against the model before it");
            tally[fmt::format("{} weaker", model.text)] += check_includes(answer, *stronger.reduced) ? 1 : 0;
        }
        stronger = found;
    }
}

std::uint64_t setting(const char* name, std::uint64_t otherwise) {
    const char* text = std::getenv(name);
    return text != nullptr ? std::stoull(text) : otherwise;
}

TEST_CASE("verify agrees with a naive enumerator on generated programs, with and without its reductions") {
    const std::uint64_t first = setting("UNRAVEL_FIRST_SEED", 0);
    const std::uint64_t count = setting("UNRAVEL_RANDOM_PROGRAMS", seeds_in_a_quick_run);
    const Workspace here;
    Tally tally;
    for (std::uint64_t seed = first; seed < first + count;) {
        std::vector<Program> programs;
        do
            programs.push_back(generate_program(seed + programs.size()));
        while ((seed + programs.size()) % programs_in_a_file != 0 && seed + programs.size() < first + count);
        here.write("generated.c", c_source(programs));
        const Toolchain toolchain = toolchain_for(seed);
        here.must(
            fmt::format("UNRAVEL_CC={} unravel cc {} generated.c -o generated", toolchain.compiler, toolchain.flags));
        for (std::size_t index = 0; index < programs.size(); ++index)
            compare(programs[index],
                    {seed++, {here.path("generated"), std::to_string(index)}, programs[index].has_endless_loop}, tally);
    }

    const std::string summary = fmt::format("Of {} programs: {}", count, tally);
    if (count > seeds_in_a_quick_run)
        WARN(summary);
    INFO(summary);
    if (count < seeds_in_a_quick_run)
        return;
    for (const ModelNames& model : models) {
        CHECK(tally[fmt::format("{} enumerated", model.text)] > count / 2);
        CHECK(tally[fmt::format("{} unreduced", model.text)] > count / 2);
    }
    for (const char* kind : {"ok", "race", "tso weaker", "c11 weaker"})
        CHECK(tally[kind] > 0);
}

} // namespace

} // namespace unravel::test::generated
