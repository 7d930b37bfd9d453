// Each program of tests/programs/causes marks the two lines that its fix would touch.
#include "proto/writer.hpp"
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

/// Finds the program's failure and bisects it into "small" and "twin".
Json explore_and_bisect(const Workspace& here, const std::string& source, const Toolchain& toolchain, int seed,
                        const std::string& options = "") {
    here.build(source, toolchain);
    const Json found = here.unravel(fmt::format("explore --seed {} --runs 100000 {} -o t -- ./{}", seed, options,
                                                std::filesystem::path(source).stem().string()));
    REQUIRE(found["verdict"] != "ok");
    Json result = here.unravel("bisect t -o small --passing twin");
    REQUIRE(result["verdict"] == found["verdict"]);
    return result;
}

void check_marked_lines(const Json& result, const std::string& source) {
    const Json& cause = result.at("cause");
    CHECK(cause["first"]["line"] == line_with(source, "// first"));
    CHECK(cause["second"]["line"] == line_with(source, "// second"));
    CHECK(cause["first"]["thread"] != cause["second"]["thread"]);
}

TEST_CASE("a bug has its marked lines and its pattern, whatever seed and compiler found it") {
    const auto [name, pattern, options] = GENERATE(table<std::string, std::string, std::string>({
        {"split_check.c", "atomicity", ""},
        {"accessors.cpp", "atomicity", ""},
        {"queue_with_statistics.c", "atomicity", ""},
        {"race_among_races.c", "atomicity", ""},
        {"published_too_soon.cpp", "order", ""},
        {"missing_join.c", "order", ""},
        {"lost_wakeup.c", "lost-wakeup", ""},
        {"lock_order.c", "lock-order", ""},
        {"freed_too_soon.c", "use-after-free", ""},
        {"relaxed_flag.c", "stale-read", "--memory-model c11"},
    }));
    const int seed = GENERATE(1, 2, 3);
    const Toolchain toolchain = both_compilers()[seed % 2];
    const std::string source = "causes/" + name;
    CAPTURE(source, seed, toolchain);
    const Workspace here;
    const Json result = explore_and_bisect(here, source, toolchain, seed, options);
    INFO(result);
    check_marked_lines(result, source);
    const Json& cause = result["cause"];
    CHECK(cause["pattern"] == pattern);
    const auto count = [&](const char* name) { return cause["evidence"][name].get<double>(); };
    CHECK(count("failing_with") / count("failing") > count("passing_with") / count("passing"));
    CHECK(here.unravel("show small")["cause"] == cause);
    here.check_replay("twin", "ok");
}

TEST_CASE("the cause names an accessor beside its caller, and gives its kind and its evidence") {
    const std::string source = "causes/accessors.cpp";
    const Workspace here;
    const Json cause = explore_and_bisect(here, source, {}, 1).at("cause");
    CHECK(cause["first"]["wrapper"]["line"] == line_with(source, "// inside the getter"));
    CHECK(cause["confidence"] == "sure");
    CHECK_THAT(here.must("unravel show small"),
               mentions("tank.level();") && mentions("return level_;") &&
                   mentions(fmt::format("This is an atomicity violation: in {0} of {0} failing run",
                                        cause["evidence"]["failing"].get<int>())));
}

TEST_CASE("a cause that the evidence does not single out reads as a guess, with the other candidates") {
    const Workspace here;
    explore_and_bisect(here, "causes/split_check.c", {}, 1);
    trace::Trace trace = here.load("small");
    trace::Diagnosis& diagnosis = trace.outcome.diagnosis;
    diagnosis.sure = false;
    diagnosis.suspects = {diagnosis.suspects.front(), diagnosis.suspects.front()};
    REQUIRE(trace::save(trace, here.path("unsure")));
    CHECK_THAT(here.must("unravel show unsure"), mentions("This may be") && mentions("Another candidate") &&
                                                     !mentions("This is a") && !mentions(", so "));
    const Json cause = here.unravel("show unsure").at("cause");
    CHECK(cause["confidence"] == "unsure");
    CHECK(cause["candidates"].size() == 1);
}

TEST_CASE("a run that goes on to another failure is a twin for this one") {
    const std::string source = "causes/later_failure.c";
    const Workspace here;
    here.build(source);
    Json found;
    // Most schedules meet only the later failure, and a search stops at its first.
    for (int seed = 0; found.dump().find("hits == 2") == std::string::npos; ++seed) {
        REQUIRE(seed < 200);
        found = here.unravel(fmt::format("explore --seed {} -o t -- ./later_failure", seed));
    }
    const Json result = here.unravel("bisect t -o small --passing twin");
    INFO(result);
    check_marked_lines(result, source);
    CHECK_THAT(here.unravel("replay twin")["message"], mentions("reports_written == 1"));
}

TEST_CASE("a lock that is taken 300 times bisects as one that is taken once") {
    const std::string source = "causes/lock_in_a_loop.c";
    const int rounds = GENERATE(1, 300);
    const std::string finder = GENERATE("explore --seed 1", "explore --seed 2", "record --runs 100000");
    CAPTURE(rounds, finder);
    const Workspace here;
    here.build(source);
    REQUIRE(here.unravel(fmt::format("{} -o t -- ./lock_in_a_loop {}", finder, rounds))["verdict"] ==
            "mutual-exclusion");
    const Json result = here.unravel("bisect t -o small");
    INFO(result);
    check_marked_lines(result, source);
    CHECK(result["preemptions"] == 2);
}

TEST_CASE("the races begin with the one that the failure depends on") {
    const Workspace here;
    const Json races = explore_and_bisect(here, "causes/race_among_races.c", {}, 1).at("races");
    REQUIRE(races.size() > 2);
    CHECK(races[0]["variable"] == "next_id");
}

} // namespace
} // namespace unravel::test
