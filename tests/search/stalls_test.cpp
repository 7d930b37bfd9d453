// --max-stall: how long a search may hold back threads that could run.
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

TEST_CASE("a watchdog only fires if stalls may be as long as it is") {
    const Workspace here;
    here.build("watchdogs.c");
    for (const char* search : {"explore --runs 300", "verify"}) {
        for (const char* name : {"sleeping_watchdog", "beside_heartbeat", "chain_of_sleeps"}) {
            CAPTURE(search, name);
            const Json limited = here.unravel(fmt::format("{} -- ./watchdogs {}", search, name));
            CHECK(limited.at("verdict") == "ok");
            CHECK(limited.at("max_stall") == 5);
            CHECK_THAT(here.must(fmt::format("unravel {} -- ./watchdogs {}", search, name)), mentions("--max-stall"));
            for (const char* longer : {"100", "inf"}) {
                CHECK(here.unravel(fmt::format("{} --max-stall {} -o t -- ./watchdogs {}", search, longer, name))
                          .at("verdict") == "assertion");
                here.check_replay("t", "assertion");
            }
        }
    }
    CHECK(here.unravel("explore -- ./watchdogs timed_wait").at("verdict") == "ok");
    CHECK(here.unravel("explore --runs 5 -- ./watchdogs unseen_wait").at("verdict") == "ok");
    CHECK(here.unravel("fences --memory-model tso -- ./watchdogs sleeping_watchdog").at("max_stall") == 5);
    CHECK(here.shell("unravel explore --max-stall -1 -- ./watchdogs timed_wait").status == 2);
}

TEST_CASE("the limit on stalls hides no failure that a shorter stall causes") {
    const Workspace here;
    here.build("watchdogs.c");
    for (const char* search : {"explore", "verify"}) {
        for (const char* name : {"sleep_as_order", "guarded_sleep_as_order", "failure_after_long_sleep"}) {
            CAPTURE(search, name);
            const Json found = here.unravel(fmt::format("{} -o t -- ./watchdogs {}", search, name));
            CHECK_THAT(found.at("message").get<std::string>(), mentions("'is_done'"));
            here.check_replay("t", "assertion");
        }
        CHECK(here.unravel(fmt::format("{} --max-stall 0 -- ./watchdogs sleep_as_order", search)).at("max_stall") == 0);
    }
}

TEST_CASE("an ok that does not rest on the limit on stalls does not name it") {
    const Workspace here;
    here.build("as_glibc.c");
    for (const char* search : {"explore --runs 50", "verify"})
        CHECK_FALSE(here.unravel(fmt::format("{} -- ./as_glibc in_centuries", search)).contains("max_stall"));
}

TEST_CASE("long work does not set off its watchdog, and work that waits for a long sleep comes to an end") {
    const Workspace here;
    here.build("watchdogs.c");
    CHECK(here.unravel("explore --runs 3 -- ./watchdogs long_work").at("verdict") == "ok");
    CHECK(here.unravel("explore --runs 12 -- ./watchdogs stress_for_a_while").at("verdict") == "ok");
}

TEST_CASE("bisect and reorder do not set off a watchdog") {
    const Workspace here;
    here.build("watchdogs.c");
    REQUIRE(here.unravel("explore -o t -- ./watchdogs lost_post").at("verdict") == "assertion");
    const Json cause = here.unravel("bisect t -o b").at("cause");
    CHECK(cause.at("first").at("line") == line_with("watchdogs.c", "// STOPS"));
    CHECK(cause.at("second").at("line") == line_with("watchdogs.c", "// LOOKS"));

    // Once the read comes first there is a post, which the wait that had timed out has to get.
    CHECK(here.unravel(fmt::format("reorder b --move {} --before {} -o r", cause.at("second").at("index").get<int>(),
                                   cause.at("first").at("index").get<int>()))
              .at("verdict") == "ok");

    // Here the run itself is one long stall, which has to be followed.
    REQUIRE(here.unravel("explore --max-stall inf -o t -- ./watchdogs timed_wait").at("verdict") == "assertion");
    CHECK(here.unravel("bisect t -o b").at("verdict") == "assertion");
}

} // namespace
} // namespace unravel::test
