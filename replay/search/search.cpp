#include "replay/search/search.hpp"

#include "proto/reader.hpp"
#include "proto/temporary_folder.hpp"
#include "recorder/launcher/executable.hpp"
#include "replay/fences/under_sc.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/schedule/race_tests.hpp"
#include "replay/search/max_stall.hpp"

namespace unravel::replay {

namespace {

std::string summarise_unfinished(const recorder::Recording& recording, const Control& control) {
    const std::string reason = printable(recording.summary.outcome.message);
    if (recording.runs == 1)
        return fmt::format("Run 1 did not finish: {}.", reason);
    const std::string passed = counted(recording.runs - 1, "real run") + " passed";
    if (control.stop_reason() == nullptr)
        return fmt::format("{}, but run {} did not finish: {}.", passed, recording.runs, reason);
    // A busy machine can hold up any run for a moment.
    constexpr int times_as_long = 10;
    const std::chrono::duration<double> last = recording.last_run_time;
    const bool may_hang = last > std::chrono::seconds(1) && last > times_as_long * recording.longest_passing_time;
    return fmt::format("{}, and then {}.{}", passed, reason,
                       may_hang
                           ? fmt::format(" Run {} had gone on for {:.0f} s, far longer than any other, so it may hang.",
                                         recording.runs, last.count())
                           : "");
}

Result<recorder::Threading> threading_for(const SearchRequest& request, const trace::Program& program) {
    using recorder::Threading;
    if (request.serial && request.parallel)
        return fail("--serial and --parallel contradict each other; give one");
    return recorder::protocol_version_of(program).and_then([&](std::uint32_t version) -> Result<Threading> {
        const bool is_old = version == protocol::oldest_version;
        if (request.serial && is_old)
            return fail("{} was built by an unravel that has no --serial; build it again", program.path);
        return request.serial               ? Threading::Serial
               : request.parallel || is_old ? Threading::Parallel
                                            : Threading::AsNeeded;
    });
}

class SearchInProgress {
public:
    SearchInProgress(const SearchRequest& request, Launcher launcher, const Control& control)
        : request_(request), launcher_(std::move(launcher)), control_(control) {}

    Result<SearchOutcome> run() {
        result_.memory_model = launcher_.rules().memory_model;
        result_.seed = request_.seed.value_or(1);
        constexpr std::array methods{&SearchInProgress::by_recording, &SearchInProgress::by_exploring,
                                     &SearchInProgress::by_verifying, &SearchInProgress::by_trying_fences};
        return (this->*methods[static_cast<std::size_t>(request_.method)])()
            .and_then([&] { return settle_races_of_failure(); })
            .and_then([&] { return request_.wants_a_run && !result_.trace ? add_default_run() : Result<>(); })
            .map([&] { return std::move(result_); });
    }

private:
    void report(const char* noun, std::uint64_t done, std::uint64_t total = 0) const {
        if (request_.on_progress)
            request_.on_progress({counted(done, noun), done, total});
    }

    void note_max_stall() { result_.max_stall = max_stall_seconds(launcher_.rules()); }

    void state_max_stall() {
        note_max_stall();
        result_.summary += fmt::format(" It assumes that {}.", stall_assumption(launcher_.rules()));
    }

    Result<> by_recording() {
        if (result_.memory_model != MemoryModel::Sc)
            return fail("a recording is always sequentially consistent; explore or verify to see {}",
                        name_of(result_.memory_model));
        if (request_.recording)
            return record_to(*request_.recording);
        return TemporaryFolder::create().and_then(
            [&](const TemporaryFolder& folder) { return record_to(folder.path() / "recording.unravel"); });
    }

    Result<> record_to(const std::filesystem::path& path) {
        const auto threading = threading_for(request_, launcher_.program());
        if (!threading)
            return fail(threading);
        recorder::RecordOptions options{.runs = request_.runs.value_or(1),
                                        .max_size = request_.max_size,
                                        .all_accesses = request_.all_accesses,
                                        .threading = *threading,
                                        .on_output = request_.on_output};
        options.on_progress = [&](std::uint64_t runs) { report("run", runs, options.runs); };
        auto made = record_and_check(launcher_, options, path, control_);
        if (!made)
            return fail(made);
        const trace::Outcome& outcome = made->summary.outcome;
        result_.verdict = outcome.verdict;
        result_.summary =
            outcome.verdict == Verdict::Ok
                ? fmt::format("Nothing failed in {}. That is a sample, not a proof.", counted(made->runs, "real run"))
            : trace::is_failure(outcome.verdict) ? fmt::format("Recorded in run {}.", made->runs)
                                                 : summarise_unfinished(*made, control_);
        result_.details = std::move(*made);
        return request_.wants_a_run ? trace::load(path).map([&](Trace run) { result_.trace = std::move(run); })
                                    : Result<>();
    }

    Result<> by_exploring() {
        ExploreOptions options{.seed = result_.seed,
                               .jobs = static_cast<unsigned>(request_.jobs.value_or(1)),
                               .max_steps = request_.max_steps,
                               .on_progress = [&](const ExploreProgress& now) { report("run", now.runs, now.total); },
                               .shard = request_.shard,
                               .from = request_.from.get(),
                               .uses_snapshots = !request_.no_snapshots};
        options.runs = request_.runs.value_or(options.runs);
        options.strategy = request_.strategy.value_or(options.strategy);
        auto found = explore(launcher_, options, control_);
        if (!found)
            return fail(found);
        result_.verdict = found->verdict;
        result_.summary =
            !found->failure ? summarise(*found)
            : found->failure->outcome.not_replayed.empty()
                ? fmt::format("Found in run {} of seed {}, and replayed.", found->failing_run, result_.seed)
                : fmt::format("Seen once, in run {} of seed {}, and not replayed.", found->failing_run, result_.seed);
        if (!found->failure && found->met_stall_limit)
            state_max_stall();
        result_.trace = std::exchange(found->failure, std::nullopt);
        result_.details = std::move(*found);
        return result_.trace ? check_under_sc(*result_.trace, launcher_, control_) : Result<>();
    }

    Result<> by_verifying() {
        VerifyOptions options{
            .safety_only = request_.safety_only,
            .max_memory = request_.max_memory,
            .on_progress = [&, start = Control::Clock::now()](const VerifyProgress& now) {
                if (request_.on_progress)
                    request_.on_progress({progress_text(now, Control::Clock::now() - start), now.states});
            }};
        options.max_states = request_.max_states.value_or(options.max_states);
        auto found = verify(launcher_, options, control_);
        if (!found)
            return fail(found);
        result_.verdict = found->verdict;
        result_.summary = found->failure
                              ? fmt::format("Found among {}, and {}replayed.", counted(found->findings.states, "state"),
                                            found->failure->outcome.not_replayed.empty() ? "" : "not ")
                              : summarise(*found, result_.memory_model);
        // A proof lists this among its assumptions.
        if (!found->failure && found->met_stall_limit)
            found->verdict == Verdict::Ok ? note_max_stall() : state_max_stall();
        result_.trace = std::exchange(found->failure, std::nullopt);
        result_.details = std::move(*found);
        return result_.trace ? check_under_sc(*result_.trace, launcher_, control_, options.max_states) : Result<>();
    }

    Result<> by_trying_fences() {
        FenceOptions options{.seed = result_.seed,
                             .on_progress = [&](std::uint64_t trials) { report("trial", trials); }};
        options.max_states = request_.max_states.value_or(options.max_states);
        options.runs = request_.runs.value_or(options.runs);
        auto repair = find_fences(launcher_, options, control_);
        if (!repair)
            return fail(repair);
        result_.verdict = repair->failure                               ? repair->failure->outcome.verdict
                          : repair->status == Repair::Status::NotNeeded ? Verdict::Ok
                                                                        : Verdict::Unfinished;
        result_.summary = summarise(*repair, options, result_.memory_model);
        if (repair->met_stall_limit)
            state_max_stall();
        result_.details = std::move(*repair);
        return {};
    }

    /// A recording has seen to its own.
    Result<> settle_races_of_failure() {
        if (!result_.trace || request_.method == Method::Record)
            return {};
        Launcher same = under_rules(launcher_, result_.trace->program.rules);
        return settle_races(*result_.trace, same, {.interrupt = control_.interrupt});
    }

    /// The default schedule, which is cut short if the program is endless.
    Result<> add_default_run() {
        constexpr std::uint64_t steps_to_show = 20'000;
        return launcher_.run_to_trace({.max_steps = steps_to_show}, control_).map([&](Trace run) {
            result_.trace = std::move(run);
        });
    }

    const SearchRequest& request_;
    Launcher launcher_;
    const Control& control_;
    SearchOutcome result_;
};

} // namespace

Result<SearchOutcome> search(const SearchRequest& request, const Control& control) {
    return launcher_for(request).and_then(
        [&](Launcher launcher) { return SearchInProgress(request, std::move(launcher), control).run(); });
}

} // namespace unravel::replay
