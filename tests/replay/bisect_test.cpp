#include "recorder/launcher/executable.hpp"
#include "replay/inspect/variable_path.hpp"
#include "replay/search/graft.hpp"
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

TEST_CASE("check_then_set bisects to 2 preemptions and a cause on flag, and its twin passes") {
    const std::string source = "samples/check_then_set.c";
    const std::string finder = GENERATE("record --runs 100000", "explore --seed 1", "explore --seed 2");
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(finder, toolchain);
    const Workspace here;
    here.build(source, toolchain);
    REQUIRE(here.unravel(finder + " -o t -- ./check_then_set")["verdict"] == "mutual-exclusion");

    const Json result = here.unravel("bisect t -o small --passing twin");
    INFO(result);
    CHECK(result["verdict"] == "mutual-exclusion");
    CHECK(result["preemptions"] == 2);
    const Json& first = result.at("cause")["first"];
    const Json& second = result.at("cause")["second"];
    CHECK_THAT(first["variable"], mentions("flag["));
    CHECK(first["variable"] == second["variable"]);
    CHECK(first["thread"] != second["thread"]);
    CHECK(first["line"] == line_with(source, "while (flag"));
    CHECK(second["line"] == line_with(source, "flag[me] = 1"));
    here.check_replay("small", "mutual-exclusion");
    here.check_replay("twin", "ok");

    const std::string variable = first["variable"];
    CHECK_THAT(here.unravel("show small")["explanation"][0],
               mentions(fmt::format("T{0} read {1} = 0 (check_then_set.c:{2}) before T{3} wrote {1} = 1 "
                                    "(check_then_set.c:{4}), so both entered 'printer'.",
                                    first["thread"].get<int>(), variable, first["line"].get<int>(),
                                    second["thread"].get<int>(), second["line"].get<int>())));
}

TEST_CASE("other kinds of failure bisect to one preemption and their variable") {
    const auto [source, finder, variable] = GENERATE(table<std::string, std::string, std::string>({
        {"lost_update.c", "record --runs 100000 -o t -- ./lost_update 200", "counter"},
        {"philosophers.c", "explore -o t -- ./philosophers", "forks["},
        {"overdraft.cpp", "explore -o t -- ./overdraft", "account."},
    }));
    CAPTURE(source);
    const Workspace here;
    here.build("samples/" + source);
    const Json found = here.unravel(finder);
    const Json result = here.unravel("bisect t -o small --passing twin");
    INFO(result);
    CHECK(result["verdict"] == found["verdict"]);
    CHECK(result["preemptions"] == 1);
    CHECK_THAT(result.at("cause")["first"]["variable"], mentions(variable));
    here.check_replay("twin", "ok");
}

TEST_CASE("a long recording whose failure needs all the work before it bisects to one preemption") {
    const Workspace here;
    here.must(fmt::format("unravel cc -O1 '{}' -o late", source_path("tests/bench/programs/late_loss.c").string()));
    const Json found = here.unravel("record --runs 100000 -o t -- ./late 300");
    REQUIRE(found["verdict"] == "assertion");
    REQUIRE(found["preemptions"] > 100);
    const Json result = here.unravel("bisect t -o small --passing twin");
    INFO(result);
    CHECK(result["preemptions"] == 1);
    CHECK(result.at("cause")["first"]["variable"] == "count");
    here.check_replay("twin", "ok");
}

TEST_CASE("a long run is reduced though its last preemption at the racing line is for a bystander") {
    const Workspace here;
    here.must(fmt::format("unravel cc -O1 '{}' -o late", source_path("tests/bench/programs/late_loss.c").string()));
    const auto program = recorder::identify_program({here.path("late"), "300"});
    REQUIRE(program);
    recorder::Launcher launcher(*program);
    const auto plain = launcher.run_to_trace({}, {});
    REQUIRE(plain);
    trace::EventIndex first_read = 0;
    while (first_read < plain->size() && replay::variable_name(*plain, first_read) != "count")
        ++first_read;
    REQUIRE(first_read < plain->size());
    const trace::Event& read = plain->event(first_read);
    const auto until = [&](trace::ThreadId thread, trace::Kind kind) {
        return recorder::Segment{.thread = thread,
                                 .until = recorder::Segment::Until::Landmark,
                                 .kind = kind,
                                 .count = 1,
                                 .address = read.address,
                                 .step_limit = plain->size()};
    };
    // One update is lost. Then T1 finishes, and main joins it right after a read of T2's.
    recorder::Script script = replay::prefix_script(*plain, first_read + 1);
    script.segments.insert(script.segments.end(),
                           {until(3 - read.thread, trace::Kind::Write), until(read.thread, trace::Kind::Write),
                            replay::until_it_blocks(1, plain->size()), until(2, trace::Kind::Read),
                            replay::until_it_blocks(0, plain->size())});
    auto failure = launcher.run_to_trace({.script = script}, {});
    REQUIRE(failure);
    REQUIRE(failure->outcome.verdict == trace::Verdict::Assertion);
    REQUIRE(failure->outcome.preemptions > 2);

    const recorder::Control control;
    replay::Prober prober(std::move(*failure), launcher, control, {});
    prober.allow({.short_runs = 2000});
    replay::graft_onto_default(prober);
    CHECK(prober.best().outcome.preemptions == 1);
}

TEST_CASE("bisect says so when every schedule fails") {
    const Workspace here;
    here.build("endings.c");
    here.unravel("record -o t -- ./endings assert");
    const Json result = here.unravel("bisect t -o small --passing twin");
    CHECK(result["every_schedule_failed"] == true);
    CHECK_THAT(result["summary"].dump(), mentions("Every schedule that was tried fails"));
    CHECK(!result.contains("cause"));
    CHECK(!std::filesystem::exists(here.path("twin")));
}

TEST_CASE("bisect refuses a run that did not fail") {
    const Workspace here;
    here.build("endings.c");
    here.unravel("record -o t -- ./endings");
    const Output output = here.shell("unravel bisect t");
    CHECK(output.status == 2);
    CHECK_THAT(output.err, mentions("no failure to bisect"));
}

} // namespace
} // namespace unravel::test
