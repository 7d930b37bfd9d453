// The first few runs are a survey, which guides the rest. Those are made in batches on fibers, where the program allows
// it. A run there that does not end well is made again on kernel threads, and only that one counts.
#include "replay/search/explore.hpp"

#include "recorder/launcher/executable.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/schedule/race_tests.hpp"
#include "replay/schedule/repetition.hpp"
#include "replay/search/neighbourhood.hpp"
#include "replay/search/snapshot_obstacle.hpp"
#include "replay/search/survey.hpp"

#include <mutex>
#include <set>
#include <thread>

namespace unravel::replay {
namespace {

using protocol::Halt;
using recorder::RawRun;
using Clock = Control::Clock;

constexpr std::uint64_t cut_runs_before_giving_up = 3;
constexpr std::uint64_t survey_runs = 8;
/// Later runs are analysed for races while that takes less than one part in so many of the time.
constexpr int analysis_share = 10;
constexpr std::uint64_t first_batch = 256;
constexpr auto batch_time = std::chrono::milliseconds(200);
/// Starting a batch costs about as much as this many runs on kernel threads.
constexpr std::int64_t cost_of_batch = 4;

/// The tests of possible races may take this many runs, and then one for every so many others.
constexpr std::uint64_t first_race_tests = 64;
constexpr std::uint64_t runs_per_race_test = 4;
/// So that the first run does not use them all up.
constexpr std::uint64_t race_tests_per_run = 12;

/// What the jobs share. A run's "position" is its place among this shard's runs, from 0.
class Search {
public:
    Search(Launcher launcher, const ExploreOptions& options, const Control& control)
        : launcher_(std::move(launcher)), options_(options), control_(control),
          first_number_((options.shard.index + options.shard.count - 1) % options.shard.count + 1),
          total_(options.runs < first_number_ ? 0 : (options.runs - first_number_) / options.shard.count + 1),
          end_(total_) {
        if (options.from != nullptr)
            near_.emplace(*options.from);
    }

    /// Every shard makes the whole survey, so that all have the same guidance, but counts only its own runs of it.
    void survey() {
        Survey survey;
        for (std::uint64_t number = 1; number <= survey_runs && has_work(); ++number) {
            auto run = survey_run(number);
            const auto analysis = run ? analyse(*run, number) : fail(run);
            if (const auto added = analysis ? survey.add(*run, *analysis->trace, analysis->races) : fail(analysis);
                !added) {
                error_ = added.error();
                return;
            }
            if (use_of_descriptor_.empty())
                use_of_descriptor_ = first_use_of_descriptor(*analysis->trace);
            if (near_)
                near_->learn_addresses(*analysis->trace);
            else if (number == number_at(next_))
                count(next_++, std::move(*run));
        }
        guidance_ = survey.guidance();
        if (!options_.uses_snapshots || near_ || (launcher_.has_judge() && !can_screen_races()))
            return;
        if (survey.most_threads() <= protocol::max_fibers)
            fibers_ = static_cast<std::uint32_t>(survey.most_threads());
        else
            give_up_snapshots(Halt::Fibers);
    }

    void work() {
        std::unique_lock lock(mutex_);
        for (std::uint64_t size = first_batch; has_work();) {
            std::uint64_t position = next_;
            const std::uint64_t end = next_ +=
                fibers_ == 0 ? 1 : std::min(size, (end_ - next_ - 1) / options_.jobs + 1);
            const auto began = Clock::now();
            while (position < std::min(end, end_) && !is_stopped()) {
                if (fibers_ != 0 && end - position > 1)
                    position += run_batch(position, end - (has_time_to_analyse() ? 1 : 0), lock);
                if (position < std::min(end, end_) && !is_stopped())
                    run_one(position++, lock);
            }
            size *= Clock::now() - began < batch_time ? 4 : 1;
            size = std::min(size, total_);
        }
    }

    Result<Exploration> conclude() {
        if (!failure_ && !failed_test_ && !error_)
            take_test_result(races_.test_the_rest(std::max(total_, first_race_tests), launcher_, control_), finished_);
        if (error_)
            return tl::unexpected(*error_);
        Exploration result{.runs = finished_,
                           .runs_on_snapshots = on_snapshots_,
                           .met_stall_limit = met_stall_limit_,
                           .followed = std::move(followed_),
                           .blind_spots = blind_spots_};
        result.obstacle_to_snapshots = obstacle_;
        result.races = races_.certain();
        result.suppressions = suppressions_;
        const std::vector<SightedRace> untested = races_.untested();
        // An old program cannot be tested at all, and has them listed as before.
        if (!untested.empty() && !can_test_races(*untested.front().trace, launcher_))
            result.races.insert(result.races.end(), untested.begin(), untested.end());
        else
            result.untested_races = untested.size();
        if (failure_) {
            result.runs = end_;
            result.failing_run = number_at(end_ - 1);
            return launcher_.to_trace(*failure_)
                .and_then([&](Trace trace) { return race_before(std::move(trace)); })
                .and_then([&](Trace trace) { return confirm(std::move(trace), std::move(result)); });
        }
        if (failed_test_) {
            result.failing_run = failed_test_->run;
            return confirm(std::move(failed_test_->trace), std::move(result));
        }
        if (cut_ != 0) {
            result.message = fmt::format("in {} of them {}", cut_, cut_reason_);
            result.verdict = Verdict::Unfinished;
        } else if (finished_ < total_) {
            result.message = control_.stop_reason();
            result.verdict = Verdict::Unfinished;
        } else if (!lost_failure_.empty()) {
            result.message = lost_failure_;
            result.verdict = Verdict::Unfinished;
        } else if (launcher_.rules().fail_on_race && !untested.empty()) {
            result.message = doubt_about(*untested.front().trace, untested.front().race);
            result.verdict = Verdict::Unfinished;
        }
        return result;
    }

private:
    struct Analysis {
        std::shared_ptr<const Trace> trace;
        std::vector<Race> races;
    };

    /// The run that a test of a race has made of a numbered one.
    struct FailedTest {
        Trace trace;
        std::uint64_t run = 0;
    };

    std::uint64_t number_at(std::uint64_t position) const { return first_number_ + position * options_.shard.count; }

    bool can_screen_races() const {
        return launcher_.rules().memory_model == MemoryModel::Sc &&
               recorder::protocol_version_of(launcher_.program()).value_or(0) > protocol::oldest_version;
    }

    void give_up_snapshots(Halt halt, int system_call = 0) {
        // A program with one thread and no choice never comes to where the snapshot is taken.
        if (std::exchange(fibers_, 0) != 1 || halt != Halt::Unsupported)
            obstacle_ = obstacle_to_snapshots(halt, system_call, use_of_descriptor_);
    }

    bool is_stopped() const {
        return error_ || failed_test_ || (cut_ >= cut_runs_before_giving_up && !options_.max_steps) ||
               control_.stop_reason() != nullptr;
    }
    bool has_work() const { return next_ < end_ && !is_stopped(); }
    bool has_time_to_analyse() const { return analysis_time_ * analysis_share < Clock::now() - start_; }

    RunPlan unguided_plan(std::uint64_t number) const {
        return {.mode = Mode::Random,
                .seed = options_.seed,
                .max_steps = options_.max_steps.value_or(recorder::default_max_steps),
                .run = number};
    }

    /// Threads that stay busy beside a long timeout either wait for it, or have work to do that it guards. Only a
    /// patient run can tell, and that is slow if they wait. So one such run decides for the whole search.
    Result<RawRun> survey_run(std::uint64_t number) {
        const RunPlan plan = unguided_plan(number);
        if (knows_how_it_waits_)
            return launcher_.run(plan, control_);
        trace::Rules rules = launcher_.rules();
        rules.waits_busily = true;
        Launcher hasty = launcher_.with_rules(std::move(rules));
        auto run = hasty.run(plan, control_);
        if (!run)
            return run;
        if (!run->exceeded_stall_limit) {
            run->program.rules = launcher_.rules();
            return run;
        }
        knows_how_it_waits_ = true;
        auto patient = launcher_.run({.max_steps = plan.max_steps}, control_);
        if (!patient)
            return patient;
        const bool fails_for_haste = trace::is_failure(run->outcome.verdict) && patient->outcome.verdict == Verdict::Ok;
        if (fails_for_haste || (!patient->exceeded_stall_limit && patient->limit != protocol::Limit::Steps))
            return launcher_.run(plan, control_);
        launcher_ = std::move(hasty);
        return run;
    }

    RunPlan plan_at(std::uint64_t position) const {
        RunPlan plan = unguided_plan(number_at(position));
        plan.strategy = options_.strategy;
        plan.guidance = &guidance_;
        if (near_)
            near_->plan(plan);
        return plan;
    }

    void show_progress() const {
        if (options_.on_progress)
            options_.on_progress({finished_, total_});
    }

    /// Returns how many runs ended well.
    std::uint64_t run_batch(std::uint64_t first, std::uint64_t end, std::unique_lock<std::mutex>& lock) {
        RunPlan plan = plan_at(first);
        plan.search = {.fibers = fibers_, .runs = end - first, .run_stride = options_.shard.count};
        std::uint64_t done = 0;
        Halt halt = Halt::None;
        int system_call = 0;
        Verdict verdict = Verdict::Ok;
        plan.attendant = [&](protocol::Channel& channel, bool) {
            const std::lock_guard guard(mutex_);
            const std::uint64_t more = std::clamp(channel.search.progress.load(), done, end - first) - done;
            done += more;
            finished_ += more;
            on_snapshots_ += more;
            halt = channel.search.halt;
            system_call = channel.search.system_call;
            verdict = channel.extension().verdict_on_snapshot;
            show_progress();
            return first + done < end_;
        };
        lock.unlock();
        const auto run = launcher_.run(plan, control_);
        lock.lock();
        met_stall_limit_ = met_stall_limit_ || (run && run->met_stall_limit);
        // A deadlock there is only a suspicion, and a fault may be of the snapshot's own making.
        if (halt == Halt::Failure && trace::is_failure(verdict) && verdict != Verdict::Deadlock)
            failures_on_snapshots_[first + done] = verdict;
        if (!run)
            error_ = run.error();
        else if (halt == Halt::Fibers && fibers_ != 0 && fibers_ < protocol::max_fibers)
            fibers_ = std::min(2 * fibers_, protocol::max_fibers);
        else if (halt != Halt::Done && (batch_credit_ += static_cast<std::int64_t>(done) - cost_of_batch) < 0)
            give_up_snapshots(halt, system_call);
        return done;
    }

    void run_one(std::uint64_t position, std::unique_lock<std::mutex>& lock) {
        const RunPlan plan = plan_at(position);
        lock.unlock();
        auto run = launcher_.run(plan, control_);
        lock.lock();
        const bool follows = near_ && plan.run == 1;
        const bool is_analysed =
            run && (follows || launcher_.has_judge() || (has_time_to_analyse() && run->outcome.verdict == Verdict::Ok));
        const auto analysis = is_analysed ? analyse(*run, plan.run) : run ? Analysis{} : Result<Analysis>(fail(run));
        if (!analysis) {
            error_ = analysis.error();
            return;
        }
        if (follows)
            followed_ = *analysis->trace;
        count(position, std::move(*run));
    }

    void count(std::uint64_t position, RawRun run) {
        if (run.outcome.verdict == Verdict::Unfinished && control_.stop_reason() != nullptr)
            return;
        if (const auto seen = failures_on_snapshots_.extract(position); seen && run.outcome.verdict == Verdict::Ok) {
            lost_failure_ =
                fmt::format("run {} ended as '{}' on a snapshot, which leaves no trace, and passed when it was "
                            "made again; the likely reason is an input that unravel does not record",
                            number_at(position), name_of(seen.mapped()));
            // Then the next such failure has a trace.
            fibers_ = 0;
        }
        ++finished_;
        met_stall_limit_ = met_stall_limit_ || run.met_stall_limit;
        for (std::string& spot : launcher_.blind_spots_of(run).places)
            if (std::ranges::count(blind_spots_, spot) == 0)
                blind_spots_.push_back(std::move(spot));
        if (run.outcome.verdict == Verdict::Unfinished) {
            ++cut_;
            cut_reason_ = run.outcome.message;
        }
        if (trace::is_failure(run.outcome.verdict) && position < end_) {
            end_ = position + 1;
            failure_ = std::move(run);
        }
        show_progress();
    }

    /// Notes the run's races, and gives it its final verdict.
    Result<Analysis> analyse(RawRun& run, std::uint64_t number) {
        const auto began = Clock::now();
        auto built = launcher_.to_trace(run);
        if (!built)
            return fail(built);
        run.outcome.verdict = built->outcome.verdict;
        run.outcome.message = built->outcome.message;
        const auto trace = std::make_shared<const Trace>(std::move(*built));
        Analysis analysis{trace, find_all_races(*trace)};
        suppressions_ = suppressions_of(trace->program);
        races_.add(trace, analysis.races, finished_ + 1);
        const std::uint64_t allowed = first_race_tests + finished_ / runs_per_race_test;
        if (run.outcome.verdict == Verdict::Ok && !failed_test_)
            take_test_result(races_.test(std::min(allowed - races_.tests(), race_tests_per_run), launcher_, control_),
                             number);
        analysis_time_ += Clock::now() - began;
        return analysis;
    }

    void take_test_result(Result<std::optional<Trace>> failure, std::uint64_t number) {
        if (!failure)
            error_ = failure.error();
        else if (*failure)
            failed_test_ = {std::move(**failure), number};
    }

    /// Where races are failures, a run ends at its first. One that is only possible lets it go on to another failure,
    /// so it is tested, and is the failure if it is real.
    Result<Trace> race_before(Trace failure) {
        if (!launcher_.rules().fail_on_race || failure.outcome.verdict == Verdict::Race)
            return failure;
        const auto trace = std::make_shared<const Trace>(std::move(failure));
        RaceCollector possible;
        possible.add(trace, find_all_races(*trace), 1);
        return possible.test_the_rest(first_race_tests, launcher_, {.interrupt = control_.interrupt})
            .map([&](std::optional<Trace> shown) {
                return shown && shown->outcome.verdict == Verdict::Race ? std::move(*shown) : Trace(*trace);
            });
    }

    Result<Exploration> confirm(Trace failure, Exploration result) {
        // The search is over, so its time limit must not throw away what it found.
        const auto same = check_by_replay(failure, launcher_, {.interrupt = control_.interrupt});
        if (!same)
            return fail(same);
        if (!*same && failure.outcome.not_replayed.empty())
            failure.outcome.not_replayed = "its replay was cut short";
        result.verdict = failure.outcome.verdict;
        result.failure = std::move(failure);
        return result;
    }

    Launcher launcher_;
    const ExploreOptions& options_;
    const Control& control_;
    const std::uint64_t first_number_;
    const std::uint64_t total_;
    recorder::Guidance guidance_;
    std::optional<Neighbourhood> near_;
    bool knows_how_it_waits_ = false;
    std::string use_of_descriptor_;

    std::mutex mutex_;
    std::string obstacle_;
    std::uint64_t next_ = 0;
    std::uint64_t end_;        ///< No run from this position on is needed.
    std::uint32_t fibers_ = 0; ///< 0 once batches are no use.
    std::int64_t batch_credit_ = 2 * cost_of_batch;
    std::uint64_t finished_ = 0;
    std::uint64_t on_snapshots_ = 0;
    bool met_stall_limit_ = false;
    std::uint64_t cut_ = 0;
    std::string cut_reason_;
    std::vector<std::string> blind_spots_;
    RaceCollector races_;
    std::vector<Suppression> suppressions_;
    Clock::time_point start_ = Clock::now();
    Clock::duration analysis_time_{};
    std::optional<RawRun> failure_;
    std::optional<FailedTest> failed_test_;
    std::map<std::uint64_t, Verdict> failures_on_snapshots_; ///< By position, until the run has been made again.
    std::string lost_failure_;                               ///< Says which of those did not come again.
    std::optional<Trace> followed_;
    std::optional<Error> error_;
};

} // namespace

Result<Exploration> explore(Launcher& launcher, const ExploreOptions& options, const Control& control) {
    Search search(launcher, options, control);
    search.survey();
    {
        std::vector<std::jthread> helpers;
        for (unsigned job = 1; job < options.jobs; ++job)
            helpers.emplace_back([&] { search.work(); });
        search.work();
    }
    return search.conclude();
}

std::string summarise(const Exploration& exploration) {
    const std::string runs = counted(exploration.runs, "random schedule");
    return exploration.verdict == Verdict::Ok
               ? fmt::format("Nothing failed in {}. That is a sample, not a proof; try more --runs or another --seed.",
                             runs)
               : fmt::format("Nothing failed in {}, but {}.", runs, exploration.message);
}

} // namespace unravel::replay
