// Futexes, mutexes, deadlines and the loader do under unravel what they do without it.
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

void check_as_without_unravel(const Workspace& here, const std::string& command) {
    CAPTURE(command);
    here.must(command);
    here.check_correct(command, 200);
    for (const char* model : {"sc", "tso", "c11"})
        CHECK(here.unravel(fmt::format("verify --memory-model {} -- {}", model, command)).at("verdict") == "ok");
}

TEST_CASE("every futex operation works") {
    const Workspace here;
    here.build("futexes.c");
    for (const std::string name : {"bitsets", "requeue", "wake_op", "inheriting_lock", "hand_over", "requeue_to_lock",
                                   "several_words", "errors"})
        check_as_without_unravel(here, "./futexes " + name);
    for (const std::string name : {"inheriting_lock", "requeue_to_lock", "several_words"})
        CHECK(here.unravel("verify --spurious-wakeups -- ./futexes " + name).at("verdict") == "ok");
    // Only one thread's code touches the word, but a replay needs that store in its place.
    here.must("unravel record -o t -- ./futexes several_words");
    CHECK(std::ranges::any_of(here.events("t", "write"),
                              [](const Json& write) { return write.at("variable") == "other"; }));
    for (const char* search : {"record", "explore", "verify"}) {
        CAPTURE(search);
        CHECK(here.unravel(fmt::format("{} -o t -- ./futexes deadlock_after_requeue", search)).at("verdict") ==
              "deadlock");
        here.check_replay("t", "deadlock");
    }
}

TEST_CASE("mutexes are as glibc has them") {
    const Workspace here;
    here.build("as_glibc.c");
    for (const std::string name : {"destroy_in_use", "batons_change_sides", "errors"})
        check_as_without_unravel(here, "./as_glibc " + name);
}

TEST_CASE("a deadline that is centuries off never comes") {
    const Workspace here;
    here.build("as_glibc.c");
    for (const std::string name : {"in_centuries", "at_the_end_of_time"}) {
        check_as_without_unravel(here, "./as_glibc " + name);
        CHECK(here.unravel("explore --runs 200 --max-stall inf -- ./as_glibc " + name).at("verdict") == "ok");
    }
    here.check_correct("./as_glibc far_timer");
}

TEST_CASE("the first call of a hook leaves dlerror and its text alone") {
    const Workspace here;
    here.build("as_glibc.c");
    here.must("./as_glibc loader_error");
    here.check_correct("./as_glibc loader_error");
}

TEST_CASE("a program that calls exec is never ok") {
    const Workspace here;
    here.build("execs.c");
    for (const std::string variant :
         {"execve", "execv", "execvp", "execvpe", "execl", "execlp", "execle", "fexecve", "syscall"}) {
        CAPTURE(variant);
        for (const char* search : {"record -o t", "explore", "verify"}) {
            const Json result = here.unravel(fmt::format("{} -- ./execs {}", search, variant));
            CHECK(result.at("verdict") == "unfinished");
            CHECK_THAT(result.at("message").get<std::string>(), mentions("with exec"));
        }
        CHECK(here.load("t").standard_output == "argument variable\n");
        here.check_replay("t", "unfinished");
    }
    for (const std::string harmless : {"in_child", "failing"})
        CHECK(here.unravel("record -- ./execs " + harmless).at("verdict") == "ok");
}

} // namespace
} // namespace unravel::test
