// The searches, called as the app calls them.
#include "recorder/launcher/executable.hpp"
#include "replay/fences/fences.hpp"
#include "replay/races/judge.hpp"
#include "replay/search/bisect.hpp"
#include "replay/search/search.hpp"
#include "support/workspace.hpp"

namespace unravel::test {

namespace {

recorder::Launcher launcher_of_sample(const Workspace& here, const std::string& name, trace::MemoryModel model) {
    here.must(fmt::format("cp {} sample", built_sample(name)));
    trace::Program program = recorder::identify_program({here.path("sample")}).value();
    program.rules.memory_model = model;
    return replay::make_launcher(std::move(program));
}

replay::SearchOutcome search_with(const recorder::Launcher& launcher, replay::Method method) {
    return replay::search({.method = method, .recorded_program = launcher, .runs = 100'000, .wants_a_run = true}, {})
        .value();
}

TEST_CASE("a request's rules apply to the program of a trace as they do to a command") {
    const Workspace here;
    here.write("racy.c", "#include <pthread.h>\nint x;\nvoid* set(void* p) { x = 1; return p; }\n"
                         "int main() { pthread_t t; pthread_create(&t, 0, set, 0); set(0); pthread_join(t, 0); }\n");
    here.must("unravel cc racy.c -o racy");
    replay::SearchRequest request{.command = {here.path("racy")}, .runs = 20};
    if (GENERATE(false, true))
        request.recorded_program = replay::launcher_for(request).value();
    CHECK(replay::search(request, {}).value().verdict == trace::Verdict::Ok);
    request.fail_on_race = true;
    CHECK(replay::search(request, {}).value().verdict == trace::Verdict::Race);
}

TEST_CASE("each way to search finds a broken lock, and that bisects") {
    const auto method = GENERATE(replay::Method::Record, replay::Method::Explore, replay::Method::Verify);
    const Workspace here;
    recorder::Launcher launcher = launcher_of_sample(here, "check_then_set", trace::MemoryModel::Sc);
    const replay::SearchOutcome found = search_with(launcher, method);
    REQUIRE(found.verdict == trace::Verdict::MutualExclusion);
    recorder::Launcher again = replay::make_launcher(found.trace->program);
    const replay::Bisection bisection = replay::bisect(*found.trace, again, {}).value();
    CHECK(bisection.trace.outcome.preemptions == 2);
    CHECK(bisection.twin.value().outcome.verdict == trace::Verdict::Ok);
}

TEST_CASE("an interrupt after the diagnosis keeps the cause, and proves nothing") {
    const Workspace here;
    here.build("causes/lock_in_a_loop.c");
    recorder::Launcher launcher =
        replay::make_launcher(recorder::identify_program({here.path("lock_in_a_loop"), "300"}).value());
    const replay::SearchOutcome found = search_with(launcher, replay::Method::Explore);
    std::atomic<bool> interrupted = false;
    trace::Diagnosis handed_over;
    const auto interrupt = [&](const replay::Bisection& so_far) {
        handed_over = so_far.trace.outcome.diagnosis;
        interrupted = true;
    };
    const replay::Bisection bisection =
        replay::bisect(*found.trace, launcher, {.interrupt = &interrupted}, {.on_diagnosis = interrupt}).value();
    REQUIRE(!handed_over.suspects.empty());
    CHECK((bisection.trace.outcome.diagnosis == handed_over));
    CHECK(bisection.stopped_because == "it was interrupted");
    CHECK(!bisection.proved_least);
}

TEST_CASE("an interrupt at any run of a bisection leaves a failure that replays") {
    const Workspace here;
    recorder::Launcher launcher = launcher_of_sample(here, "check_then_set", trace::MemoryModel::Sc);
    const replay::SearchOutcome found = search_with(launcher, replay::Method::Explore);
    const std::uint64_t last_probe = GENERATE(1, 5, 20, 60, 100);
    std::atomic<bool> interrupted = false;
    const auto count = [&](const replay::BisectProgress& now) { interrupted = now.probes >= last_probe; };
    const replay::Bisection bisection =
        replay::bisect(*found.trace, launcher, {.interrupt = &interrupted}, {.on_probe = count}).value();
    CHECK(replay::replay(bisection.trace, launcher, {}, {}).value().outcome.verdict == trace::Verdict::MutualExclusion);
    CHECK(!bisection.every_schedule_failed);
}

TEST_CASE("a search that finds nothing still gives a run, and fences mend what needs them") {
    const Workspace here;
    recorder::Launcher launcher = launcher_of_sample(here, "textbook/peterson_volatile", trace::MemoryModel::Sc);
    const replay::SearchOutcome found = search_with(launcher, replay::Method::Verify);
    CHECK(std::get<replay::Verification>(found.details).findings.complete);
    CHECK(found.trace->size() > 0);
    CHECK(replay::find_fences(launcher.with_rules({.memory_model = trace::MemoryModel::Tso}), {}, {})
              .value()
              .advice.size() == 1);
}

} // namespace

} // namespace unravel::test
