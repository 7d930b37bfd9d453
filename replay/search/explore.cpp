#include "replay/search/explore.hpp"

#include "replay/inspect/text.hpp"

#include <mutex>
#include <random>
#include <set>
#include <thread>

namespace unravel::replay {
namespace {

using recorder::RawRun;
using Clock = Control::Clock;

constexpr std::uint64_t cut_runs_before_giving_up = 3;
constexpr std::uint64_t runs_always_analysed = 8;
/// Later runs are analysed while that takes less than one part in so many of the time.
constexpr int analysis_share = 10;

std::uint64_t seed_of_run(std::uint64_t seed, std::uint64_t run) {
    std::seed_seq sequence{seed, seed >> 32, run, run >> 32};
    std::array<std::uint32_t, 2> words{};
    sequence.generate(words.begin(), words.end());
    return std::uint64_t{words[0]} << 32 | words[1];
}

/// What the jobs share.
class Search {
public:
    Search(Launcher& launcher, const ExploreOptions& options, const Control& control)
        : launcher_(launcher), options_(options), control_(control), end_(options.runs) {}

    void work() {
        RunPlan plan{.mode = Mode::Random, .max_steps = options_.max_steps.value_or(recorder::default_max_steps)};
        while (const auto number = take_run()) {
            plan.seed = seed_of_run(options_.seed, *number);
            report(*number, launcher_.run(plan, control_));
        }
    }

    Result<Exploration> conclude() {
        if (error_)
            return tl::unexpected(*error_);
        Exploration result{.runs = finished_, .blind_spots = {blind_spots_.begin(), blind_spots_.end()}};
        for (auto& [key, race] : races_)
            result.races.push_back(std::move(race));
        if (failure_) {
            result.runs = end_;
            return confirm(std::move(result));
        }
        if (cut_ != 0) {
            result.message = fmt::format("in {} of them {}", cut_, cut_reason_);
            result.verdict = Verdict::Unfinished;
        } else if (finished_ < options_.runs) {
            result.message = control_.stop_reason();
            result.verdict = Verdict::Unfinished;
        }
        return result;
    }

private:
    std::optional<std::uint64_t> take_run() {
        const std::lock_guard guard(mutex_);
        const bool hopeless = cut_ >= cut_runs_before_giving_up && !options_.max_steps;
        if (next_ >= end_ || error_ || hopeless || control_.stop_reason() != nullptr)
            return std::nullopt;
        return next_++;
    }

    void report(std::uint64_t number, Result<RawRun> run) {
        const std::lock_guard guard(mutex_);
        if (!run) {
            error_ = run.error();
            return;
        }
        if (run->outcome.verdict == Verdict::Unfinished && control_.stop_reason() != nullptr)
            return;
        ++finished_;
        for (std::string& spot : launcher_.blind_spots_of(*run))
            blind_spots_.insert(std::move(spot));
        const bool is_sampled =
            number < runs_always_analysed || analysis_time_ * analysis_share < Clock::now() - start_;
        if (launcher_.has_judge() || (is_sampled && run->outcome.verdict == Verdict::Ok))
            analyse(*run);
        if (run->outcome.verdict == Verdict::Unfinished) {
            ++cut_;
            cut_reason_ = run->outcome.message;
        }
        if (trace::is_failure(run->outcome.verdict) && number < end_) {
            end_ = number + 1;
            failure_ = std::move(*run);
        }
        if (options_.on_progress)
            options_.on_progress(finished_);
    }

    /// Notes the run's races, and gives it its final verdict.
    void analyse(RawRun& run) {
        const auto began = Clock::now();
        auto built = launcher_.to_trace(run);
        if (!built) {
            error_ = built.error();
            return;
        }
        run.outcome.verdict = built->outcome.verdict;
        run.outcome.message = built->outcome.message;
        const auto trace = std::make_shared<const Trace>(std::move(*built));
        for (const Race& race : find_races(*trace))
            races_.try_emplace(race_key(*trace, race.first.event, race.second.event), SightedRace{trace, race});
        analysis_time_ += Clock::now() - began;
    }

    Result<Exploration> confirm(Exploration result) {
        auto trace = launcher_.to_trace(*failure_);
        // The search is over, so its time limit must not throw away what it found.
        const auto again = trace ? replay(*trace, launcher_, {}, {.interrupt = control_.interrupt}) : fail(trace);
        if (!again)
            return fail(again);
        result.verdict = again->outcome.verdict;
        if (result.verdict != trace->outcome.verdict)
            result.message = again->outcome.message;
        result.failure = std::move(*trace);
        return result;
    }

    Launcher& launcher_;
    const ExploreOptions& options_;
    const Control& control_;

    std::mutex mutex_;
    std::uint64_t next_ = 0;
    std::uint64_t end_; ///< No run from this number on is needed.
    std::uint64_t finished_ = 0;
    std::uint64_t cut_ = 0;
    std::string cut_reason_;
    std::set<std::string> blind_spots_;
    std::map<std::pair<std::string, std::string>, SightedRace> races_;
    Clock::time_point start_ = Clock::now();
    Clock::duration analysis_time_{};
    std::optional<RawRun> failure_;
    std::optional<Error> error_;
};

} // namespace

Result<Exploration> explore(Launcher& launcher, const ExploreOptions& options, const Control& control) {
    Search search(launcher, options, control);
    {
        std::vector<std::jthread> helpers;
        for (unsigned job = 1; job < options.jobs; ++job)
            helpers.emplace_back([&] { search.work(); });
        search.work();
    }
    return search.conclude();
}

} // namespace unravel::replay
