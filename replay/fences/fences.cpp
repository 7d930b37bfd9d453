// More order never adds a failure. So from a set of changes that fails, it grows the largest set that still does, and
// any cure has to have a change from outside that. The smallest set that meets all such demands is tried next.
#include "replay/fences/fences.hpp"

#include "replay/fences/under_sc.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/races/judge.hpp"
#include "replay/search/explore.hpp"
#include "replay/verify/verify.hpp"

namespace unravel::replay {
namespace {

using Status = Repair::Status;

struct Trial {
    std::optional<Trace> failure;
    bool is_proved = false;
    std::string unfinished_because;
    std::vector<SightedRace> races;
    bool met_stall_limit = false;
};

class Mender {
public:
    Mender(Launcher launcher, const FenceOptions& options, const Control& control)
        : launcher_(std::move(launcher)), options_(options), control_(control) {}

    Result<Repair> run() {
        auto first = try_once({});
        if (first && first->is_proved) {
            safety_only_ = false;
            first = try_once({});
        }
        if (!first)
            return fail(first);
        if (!first->failure) {
            repair_.races = std::move(first->races);
            return conclude(Status::NotNeeded, *first);
        }
        if (const auto checked = check_under_sc(*first->failure, launcher_, control_, options_.max_states); !checked)
            return fail(checked);
        // Weak orders make a race under any model, and stronger ones may remove it.
        const bool is_race = first->failure->outcome.verdict == Verdict::Race && model() == MemoryModel::C11;
        const bool fails_anyway =
            !is_race && (model() == MemoryModel::Sc || first->failure->outcome.under_sc == trace::UnderSc::Fails);
        repair_.failure = std::move(first->failure);
        // If only liveness fails, safety has been proved.
        return fails_anyway ? conclude(Status::FailsUnderSc, {.is_proved = !safety_only_}) : search();
    }

private:
    MemoryModel model() const { return launcher_.rules().memory_model; }

    Repair conclude(Status status, const Trial& last) {
        repair_.status = last.unfinished_because.empty() ? status : Status::Unfinished;
        repair_.message = last.unfinished_because;
        repair_.is_proved = last.is_proved;
        repair_.met_stall_limit = last.met_stall_limit;
        return std::move(repair_);
    }

    Result<Repair> search() {
        for (std::vector<IndexSet> clauses;;) {
            IndexSet chosen = smallest_hitting_set(clauses, candidates_.costs());
            const auto trial = try_out(chosen, true);
            if (!trial)
                return fail(trial);
            if (!trial->failure) {
                for (const std::size_t index : trial->unfinished_because.empty() ? chosen : IndexSet())
                    repair_.advice.push_back(candidates_.all()[index]);
                std::ranges::sort(repair_.advice);
                return conclude(Status::Mended, *trial);
            }
            IndexSet cures;
            while (chosen.size() + cures.size() < candidates_.all().size()) {
                std::vector<std::size_t> open;
                for (std::size_t index = 0; index < candidates_.all().size(); ++index)
                    if (!chosen.contains(index) && !cures.contains(index))
                        open.push_back(index);
                std::ranges::stable_sort(open, {}, [&](std::size_t index) { return candidates_.costs()[index]; });
                if (const auto grown = grow(chosen, cures, open); !grown)
                    return fail(grown);
            }
            if (cures.empty())
                return conclude(Status::NothingHelps, {});
            clauses.push_back(std::move(cures));
        }
    }

    /// Adds each open change to `failing` if the program still fails then, and else to `cures`.
    Result<> grow(IndexSet& failing, IndexSet& cures, std::span<const std::size_t> open) {
        IndexSet all = failing;
        all.insert(open.begin(), open.end());
        const auto trial = try_out(all, false);
        if (!trial)
            return fail(trial);
        if (trial->failure)
            failing = std::move(all);
        else if (open.size() == 1)
            cures.insert(open.front());
        else
            return grow(failing, cures, open.first(open.size() / 2)).and_then([&] {
                return grow(failing, cures, open.subspan(open.size() / 2));
            });
        return {};
    }

    /// A failure only counts once the changes have been made to all the code of their lines that it runs.
    Result<Trial> try_out(const IndexSet& chosen, bool may_be_answer) {
        for (;;) {
            auto trial = try_once(chosen, may_be_answer);
            if (!trial || !trial->failure)
                return trial;
            const std::size_t amended = candidates_.amendments_for(chosen).size();
            if (const auto learnt = candidates_.learn_from(*trial->failure, launcher_, control_); !learnt)
                return fail(learnt);
            if (candidates_.amendments_for(chosen).size() == amended)
                return trial;
        }
    }

    Result<Trial> try_once(const IndexSet& chosen, bool may_be_answer = true) {
        if (const char* reason = control_.stop_reason())
            return Trial{.unfinished_because = reason};
        if (++repair_.trials; options_.on_progress)
            options_.on_progress(repair_.trials);
        launcher_.amend(candidates_.amendments_for(chosen));
        // Once the states have been too many, only a set that may be the answer is worth that long.
        if (!has_too_many_states_ || may_be_answer) {
            auto proof = verify(launcher_,
                                {.safety_only = safety_only_,
                                 .max_states = options_.max_states,
                                 .fallback_runs = 0,
                                 .lists_races = !safety_only_ && chosen.empty()},
                                control_);
            if (!proof)
                return fail(proof);
            if (proof->verdict != Verdict::Unfinished)
                return Trial{std::move(proof->failure), proof->verdict == Verdict::Ok, "", std::move(proof->races),
                             proof->met_stall_limit};
            has_too_many_states_ = true;
        }
        return sample(chosen);
    }

    Result<Trial> sample(const IndexSet& chosen) {
        // A run that is checked for races cannot use a snapshot, and takes some hundred times as long.
        constexpr std::uint64_t most_runs_for_races = 300;
        const auto run_with = [&](bool fails_on_race, std::uint64_t runs) {
            Launcher sampler = failing_on_races(launcher_, fails_on_race);
            return explore(sampler, {.runs = runs, .seed = options_.seed}, control_);
        };
        // A trace shows the orders that are being tried but not the fences, and would have races that those prevent.
        const bool checks_races = launcher_.rules().fail_on_race && std::ranges::all_of(chosen, [&](std::size_t index) {
                                      return candidates_.all()[index].change == Advice::Change::Order;
                                  });
        auto result = run_with(false, options_.runs);
        if (result && result->verdict == Verdict::Ok && checks_races)
            result = run_with(true, std::min(options_.runs, most_runs_for_races));
        return result.map([](Exploration& found) {
            return trace::is_failure(found.verdict)
                       ? Trial{std::move(found.failure)}
                       : Trial{.unfinished_because = found.message, .met_stall_limit = found.met_stall_limit};
        });
    }

    Launcher launcher_;
    const FenceOptions& options_;
    const Control& control_;
    Candidates candidates_;
    Repair repair_;
    bool safety_only_ = true;
    bool has_too_many_states_ = false;
};

} // namespace

Result<Repair> find_fences(const Launcher& launcher, const FenceOptions& options, const Control& control) {
    return Mender(launcher, options, control).run();
}

const char* change_name(const Advice& advice) {
    return advice.change == Advice::Change::Order        ? name_of(advice.order)
           : advice.change == Advice::Change::FenceAfter ? "fence-after"
                                                         : "fence-before";
}

std::string instruction_for(const Advice& advice) {
    const char* operation = advice.kind == Kind::Read    ? "load"
                            : advice.kind == Kind::Write ? "store"
                            : advice.kind == Kind::Rmw   ? "read-modify-write"
                                                         : "fence";
    if (advice.change == Advice::Change::Order)
        return fmt::format("make this {} memory_order_{}", operation, name_of(advice.order));
    return fmt::format("add atomic_thread_fence(memory_order_{}) {} this {}", name_of(advice.order),
                       advice.change == Advice::Change::FenceAfter ? "after" : "before", operation);
}

std::string summarise(const Repair& repair, const FenceOptions& options, MemoryModel model) {
    const std::string evidence =
        repair.is_proved
            ? "That is proved: verify covered every schedule."
            : fmt::format("That is only sampled: verify could not cover every schedule, and explore tried {}.",
                          counted(options.runs, "run"));
    const char* verdict = repair.failure ? name_of(repair.failure->outcome.verdict) : "";
    switch (repair.status) {
    case Status::NotNeeded:
        return fmt::format("No fence is needed under {}. {}{}", name_of(model), evidence,
                           model == MemoryModel::Sc ? " Try --memory-model tso or c11."
                                                    : warning_about(repair.races, model));
    case Status::Mended:
        return fmt::format("Under {} the program fails with '{}'. With {} it does not, and no fewer will do. {}",
                           name_of(model), verdict, counted(repair.advice.size(), "change"), evidence);
    case Status::FailsUnderSc:
        return fmt::format(
            "No fence can help: the program fails under sc{}. 'unravel verify' shows how.{}",
            model == MemoryModel::Sc ? "" : " too",
            repair.is_proved ? fmt::format(" That is a {}; for safety it is proved to need none.", verdict) : "");
    case Status::NothingHelps:
        return fmt::format("No fence helps: with every one that unravel can try, the program still fails under {}.",
                           name_of(model));
    default:
        return fmt::format("The search did not finish: {}.", repair.message);
    }
}

} // namespace unravel::replay
