#include "support/workspace.hpp"

#include <set>

namespace unravel::test {
namespace {

TEST_CASE("every basic primitive is recorded, and a parallel run replays with the same output") {
    const Toolchain toolchain = GENERATE(from_range(all_toolchains()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("primitives.c", toolchain);
    for (const char* runs : {"1", "2", "3"}) {
        REQUIRE(here.unravel(fmt::format("record --runs {} -o t -- ./primitives", runs))["verdict"] == "ok");
        here.check_replay("t", "ok");
    }
    std::set<std::string> kinds;
    for (const Json& event : here.events("t"))
        kinds.insert(event["kind"].get<std::string>());
    CHECK(kinds == std::set<std::string>{"read",   "write",    "lock",         "unlock",     "wait",   "wake",
                                         "signal", "sem-wait", "sem-post",     "init",       "spawn",  "start",
                                         "finish", "join",     "sleep",        "yield",      "output", "request",
                                         "enter",  "leave",    "atomic-begin", "atomic-end", "choose", "exit"});
}

TEST_CASE("record lets threads run at once") {
    const Workspace here;
    here.build("overlap.c");
    const Json result = here.unravel("record -o t -- ./overlap");
    CHECK(result["verdict"] == "ok");
    CHECK(here.load("t").program.parallel);
}

TEST_CASE("correct programs are never flagged") {
    const std::string source = GENERATE("primitives.c", "samples/peterson.c");
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(source, toolchain);
    const Workspace here;
    here.build(source, toolchain);
    const std::string program = std::filesystem::path(source).stem();
    for (const char* command : {"explore --runs 150", "record --runs 30"}) {
        const Json result = here.unravel(fmt::format("{} -- ./{}", command, program));
        CHECK(result["verdict"] == "ok");
        CHECK(result["runs"] >= 30);
    }
}

TEST_CASE("explore finds each sample's failure, the same one for any number of jobs") {
    const auto [source, arguments, verdict] = GENERATE(table<std::string, std::string, std::string>({
        {"check_then_set.c", "", "mutual-exclusion"},
        {"lost_update.c", "3", "assertion"},
        {"philosophers.c", "", "deadlock"},
        {"overdraft.cpp", "", "assertion"},
    }));
    CAPTURE(source);
    const Workspace here;
    here.build("samples/" + source);
    const std::string program = fmt::format("./{} {}", std::filesystem::path(source).stem().string(), arguments);
    const Json alone = here.unravel("explore --seed 5 -o a -- " + program);
    const Json together = here.unravel("explore --seed 5 --jobs 3 -o b -- " + program);
    CHECK(alone["verdict"] == verdict);
    CHECK(together["runs"] == alone["runs"]);
    CHECK(here.unravel("diff a b")["same"] == true);
    here.check_replay("a", verdict);
}

TEST_CASE("explore does not call an endless program ok") {
    const Workspace here;
    here.build("endings.c");
    const Json result = here.unravel("explore --runs 3 --max-steps 1000 -- ./endings endless");
    CHECK(result["verdict"] == "unfinished");
    CHECK_THAT(result["message"], mentions("still running"));
}

TEST_CASE("a program that does something else diverges, with the expected and the actual event") {
    const Workspace here;
    here.build("reads_environment.c");
    here.must("INPUT=A unravel record -o t -- ./reads_environment && INPUT=A unravel replay t");
    const Output replayed = here.shell("INPUT=B unravel replay t");
    CHECK(replayed.status == 3);
    CHECK_THAT(replayed.out, mentions("should be \"T1 wrote is_first_letter = 1 (reads_environment.c:8)") &&
                                 mentions("it is \"T1 wrote is_first_letter = 0"));
}

TEST_CASE("replay stops where it is asked to") {
    const Workspace here;
    here.build("samples/check_then_set.c");
    here.unravel("explore -o t -- ./check_then_set");
    const Json result = here.unravel("replay t --to 3");
    CHECK(result["verdict"] == "unfinished");
    CHECK_THAT(result["message"], mentions("after event 3"));
}

} // namespace
} // namespace unravel::test
