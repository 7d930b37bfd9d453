// What people really write: no hang, no false alarm, and an exact replay.
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

TEST_CASE("POSIX and C11 threads record, replay and explore") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("posix.c", toolchain);
    for (const char* name : {"mutex_kinds", "robust", "other_locks", "cancel", "c11", "futex", "main_exits_first"})
        here.check_correct(std::string("./posix ") + name);
    CHECK(here.load("t").standard_output == "both destructors ran\n");
}

TEST_CASE("a thread may wait for a signal from another") {
    const Workspace here;
    here.build("posix.c");
    CHECK(here.unravel("record -o t -- ./posix signals")["races"].empty());
    here.check_replay("t", "ok");
    CHECK(here.unravel("explore --runs 20 -- ./posix signals")["verdict"] == "ok");
}

TEST_CASE("a thousand threads may live at once, and one may hold hundreds of locks") {
    const Workspace here;
    here.build("posix.c");
    here.check_correct("./posix crowd", 2);
    CHECK(here.load("t").threads.size() == 1001);
}

TEST_CASE("the C++20 library records, replays and explores") {
    const Toolchain toolchain = GENERATE(Toolchain{"gcc", "-O0"}, Toolchain{"clang", "-O2"});
    CAPTURE(toolchain);
    const Workspace here;
    here.build("standard_library.cpp", toolchain);
    here.check_correct("./standard_library", 100);
    CHECK(here.load("t").standard_output == "9\n");
}

TEST_CASE("threads may wait for each other through descriptors and streams") {
    const Workspace here;
    here.build("descriptors.c");
    for (const char* name : {"full_pipe", "epoll_and_timer", "loopback", "stream_lock"})
        here.check_correct(std::string("./descriptors ") + name);
    CHECK(here.load("t").standard_output == "11\n22\n");

    for (const std::string command : {"record", "explore"}) {
        const Json result = here.unravel(command + " -o t -- ./descriptors nobody_writes");
        CHECK(result["verdict"] == "deadlock");
        CHECK_THAT(result["explanation"].dump(), mentions("waits to receive from descriptor"));
    }
}

TEST_CASE("threads may start processes") {
    const Workspace here;
    here.build("descriptors.c");
    CHECK(here.unravel("record -o t -- ./descriptors children")["verdict"] == "ok");
    here.check_replay("t", "ok");
    CHECK(here.unravel("explore --runs 10 -- ./descriptors children")["verdict"] == "ok");
}

TEST_CASE("clocks, random sources, ids and standard input replay") {
    const Workspace here;
    here.build("inputs.cpp");
    here.write("words", "from file");
    here.must("echo from pipe | unravel record -o piped -- ./inputs && unravel record -o filed -- ./inputs <words");
    here.write("words", "changed");
    CHECK_THAT(here.load("piped").standard_output, mentions("[from][pipe]"));
    CHECK_THAT(here.load("filed").standard_output, mentions("[from][file]"));
    here.check_replay("piped", "ok");
    here.check_replay("filed", "ok");
}

TEST_CASE("under the scheduler a sleep costs nothing, and a timed wait may time out at once") {
    const Workspace here;
    here.build("timing.c");
    CHECK(here.unravel("explore --runs 20 -- ./timing long_sleeps")["verdict"] == "ok");
    CHECK(here.unravel("explore --max-stall inf -o t -- ./timing trusts_timeout")["verdict"] == "assertion");
    CHECK(here.events("t", "timeout").size() == 1);
}

TEST_CASE("spurious wake-ups and failures are explored only on request") {
    const std::string name = GENERATE("trusts_wakeup", "trusts_weak_exchange");
    CAPTURE(name);
    const Workspace here;
    here.build("timing.c");
    CHECK(here.unravel("explore --runs 100 -- ./timing " + name)["verdict"] == "ok");
    CHECK(here.unravel("explore --spurious-wakeups -o t -- ./timing " + name)["verdict"] == "assertion");
    here.check_replay("t", "assertion");
}

TEST_CASE("a bug inside a library that is loaded at run time is found and named") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("plugin.c", toolchain, "-shared -fPIC");
    here.build("plugin_host.c", toolchain);
    CHECK(here.unravel("explore -o t -- ./plugin_host adds_twice")["verdict"] == "assertion");
    const Json cause = here.unravel("bisect t")["cause"]["first"];
    CHECK(cause["variable"] == "plugin_total");
    CHECK(cause["line"] == line_with("plugin.c", "++plugin_total"));
}

TEST_CASE("a lock is checked by the names of its functions, one section for each object") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("own_locks.cpp", toolchain, "--keep-calls");
    const auto check = [&](const std::string& type) {
        return here.unravel(fmt::format(
            "explore --runs 300 --lock-function {0}::lock --unlock-function {0}::unlock -o t -- ./own_locks", type));
    };
    CHECK(check("Swapping")["verdict"] == "ok");
    const Json broken = check("Hopeful");
    CHECK(broken["verdict"] == "mutual-exclusion");
    CHECK_THAT(broken["message"], mentions("hopeful"));
    here.check_replay("t", "mutual-exclusion");

    CHECK_THAT(here.shell("unravel explore --lock-function grab --unlock-function drop -- ./own_locks").err,
               mentions("no function grab"));
}

} // namespace
} // namespace unravel::test
