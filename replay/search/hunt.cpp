#include "replay/search/hunt.hpp"

#include "proto/reader.hpp"
#include "proto/temporary_folder.hpp"
#include "recorder/launcher/record.hpp"
#include "replay/fences/under_sc.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"
#include "replay/search/explore.hpp"
#include "replay/verify/verify.hpp"

namespace unravel::replay {

namespace {

void report(const HuntOptions& options, const char* noun, std::uint64_t done, std::uint64_t total) {
    if (options.on_progress)
        options.on_progress(counted(done, noun), done, total);
}

/// With no failure, the default schedule stands in. It is cut short if the program is endless.
Result<Hunt> with_a_run(Hunt result, std::optional<Trace> failure, Launcher& launcher, const Control& control) {
    constexpr std::uint64_t steps_to_show = 20'000;
    if (const auto checked = failure ? check_under_sc(*failure, launcher, control) : Result<>(); !checked)
        return fail(checked);
    auto run =
        failure ? Result<Trace>(std::move(*failure)) : launcher.run_to_trace({.max_steps = steps_to_show}, control);
    if (!run)
        return fail(run);
    result.trace = std::move(*run);
    return result;
}

Result<Hunt> hunt_by_recording(Launcher& launcher, const HuntOptions& options, const Control& control) {
    const auto folder = TemporaryFolder::create();
    if (!folder)
        return fail(folder);
    recorder::RecordOptions recording{.runs = options.runs.value_or(1000)};
    recording.on_progress = [&](std::uint64_t runs) { report(options, "run", runs, recording.runs); };
    const std::filesystem::path path = folder->path() / "recording.unravel";
    const auto made = recorder::record(launcher, recording, path, control);
    auto run = made ? trace::load(path) : fail(made);
    if (!run)
        return fail(run);
    const Verdict verdict = run->outcome.verdict;
    std::string summary = verdict == Verdict::Ok ? fmt::format("Nothing failed in {}. That is a sample, not a proof.",
                                                               counted(made->runs, "real run"))
                          : trace::is_failure(verdict)
                              ? fmt::format("Recorded in run {}.", made->runs)
                              : fmt::format("Run {} did not finish: {}.", made->runs, printable(run->outcome.message));
    return Hunt{std::move(*run), verdict, std::move(summary)};
}

Result<Hunt> hunt_by_exploring(Launcher& launcher, const HuntOptions& options, const Control& control) {
    auto found =
        explore(launcher,
                {.runs = options.runs.value_or(10'000),
                 .seed = options.seed,
                 .on_progress = [&](const ExploreProgress& now) { report(options, "run", now.runs, now.total); }},
                control);
    if (!found)
        return fail(found);
    const std::string summary =
        !found->failure ? summarise(*found)
        : found->verdict == Verdict::Diverged
            ? fmt::format("Run {} failed, but its replay did not: {}.", found->failing_run, printable(found->message))
            : fmt::format("Found in run {} of seed {}, and replayed.", found->failing_run, options.seed);
    return with_a_run({{}, found->verdict, summary}, std::move(found->failure), launcher, control);
}

Result<Hunt> hunt_by_verifying(Launcher& launcher, const HuntOptions& options, const Control& control) {
    auto found =
        verify(launcher, {.on_progress = [&](std::uint64_t states) { report(options, "state", states, 0); }}, control);
    if (!found)
        return fail(found);
    const std::string summary =
        found->failure ? fmt::format("Found among {}, and replayed.", counted(found->findings.states, "state"))
                       : summarise(*found, launcher.rules().memory_model);
    return with_a_run({{}, found->verdict, summary, found->findings}, std::move(found->failure), launcher, control);
}

} // namespace

const char* name_of(Method method) {
    return std::array{"record", "explore", "verify"}[static_cast<std::size_t>(method)];
}

Result<Hunt> hunt(Launcher& launcher, const HuntOptions& options, const Control& control) {
    if (options.method == Method::Record && launcher.rules().memory_model != MemoryModel::Sc)
        return fail("a recording is always sequentially consistent; explore or verify to see {}",
                    name_of(launcher.rules().memory_model));
    return std::array{hunt_by_recording, hunt_by_exploring,
                      hunt_by_verifying}[static_cast<std::size_t>(options.method)](launcher, options, control);
}

} // namespace unravel::replay
