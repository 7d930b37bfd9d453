// Descriptors, signal handlers and timers do under unravel what they do without it.
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

TEST_CASE("sockets, pipes and descriptor numbers are as Linux has them") {
    const Workspace here;
    here.build("as_linux.c");
    for (const std::string name :
         {"peeks_at_all", "keeps_datagrams_apart", "fills_buffers", "passes_descriptor_by_name", "sends_file",
          "numbers_repeat", "reads_after_close", "shuts_down_datagrams", "locks_file"}) {
        CAPTURE(name);
        here.must("./as_linux " + name);
        here.check_correct("./as_linux " + name);
    }
}

TEST_CASE("closing a descriptor does not wake a thread that waits for it") {
    const Workspace here;
    here.build("as_linux.c");
    for (const std::string name : {"closes_under_reader", "closes_under_poller"})
        for (const char* search : {"record --runs 20", "explore"}) {
            CAPTURE(name, search);
            CHECK(here.unravel(fmt::format("{} -o t -- ./as_linux {}", search, name)).at("verdict") == "deadlock");
            here.check_replay("t", "deadlock");
            CHECK_THAT(here.must("unravel show t"), mentions("last, main closed descriptor"));
        }
}

TEST_CASE("a child that has ended hides no deadlock, but one that it left behind may still write") {
    const Workspace here;
    here.build("as_linux.c");
    for (const char* search : {"record", "explore --runs 3"}) {
        CHECK(here.unravel(fmt::format("{} -o t -- ./as_linux waits_for_ended_child", search)).at("verdict") ==
              "deadlock");
        here.check_replay("t", "deadlock");
    }
    here.check_correct("./as_linux waits_for_grandchild", 3);
}

TEST_CASE("a wake-up from a signal handler or a timer arrives, and replays") {
    const Workspace here;
    here.build("handlers.c");
    for (const std::string name : {"posts_while_joining", "posts_on_any_thread", "ends_a_spin", "queues_in_order",
                                   "alarm_interrupts", "timers_wake", "child_ends", "exits_from_handler",
                                   "jumps_out_of_futex", "ends_with_alarm_set", "counts_each_signal"}) {
        CAPTURE(name);
        here.must("./handlers " + name);
        here.check_correct("./handlers " + name);
    }
    // These have waits that are the kernel's own, and so are named as unseen.
    for (const std::string name : {"ends_masked_waits", "alarm_ends_wait_for_child"}) {
        CAPTURE(name);
        here.must("./handlers " + name);
        CHECK(here.unravel("record -o t -- ./handlers " + name).at("verdict") == "ok");
        here.check_replay("t", "ok");
        CHECK(here.unravel("explore --runs 20 -- ./handlers " + name).at("verdict") == "ok");
    }
}

TEST_CASE("a thread that leaves a wait or a fault by siglongjmp is still watched") {
    const Workspace here;
    here.build("handlers.c");
    for (const char* name : {"races_after_jump", "races_after_fault"})
        for (const char* search : {"record", "explore"}) {
            CAPTURE(name, search);
            CHECK(here.unravel(fmt::format("{} --fail-on-race -o t -- ./handlers {}", search, name)).at("verdict") ==
                  "race");
            here.check_replay("t", "race");
        }
}

TEST_CASE("a crash that a handler reports and raises again has its line, and replays") {
    const Workspace here;
    here.build("handlers.c");
    for (const char* search : {"record", "explore"}) {
        const Json result = here.unravel(fmt::format("{} -o t -- ./handlers crashes_with_handler", search));
        CHECK(result.at("verdict") == "crash");
        CHECK_THAT(result.at("message").get<std::string>(),
                   mentions(fmt::format("handlers.c:{}", line_with("handlers.c", "*nowhere = counter"))));
        here.check_replay("t", "crash");
    }
}

TEST_CASE("an event loop that sleeps for ever is a deadlock, whatever signals it handles") {
    const Workspace here;
    here.build("handlers.c");
    const Json found = here.unravel("explore -o t -- ./handlers loses_wakeup");
    CHECK(found.at("verdict") == "deadlock");
    CHECK_THAT(found.at("blind_spots").dump(), mentions("handles a signal"));
    here.check_replay("t", "deadlock");
    CHECK_THAT(here.must("unravel show t"), mentions("main waits to find descriptor ") && mentions(" or "));
    const Json cause = here.unravel("bisect t -o small").at("cause");
    CHECK(cause.at("first").at("line") == line_with("handlers.c", "counter++ == 1"));
    CHECK(cause.at("second").at("line") == line_with("handlers.c", "counter++ == 1"));
}

} // namespace
} // namespace unravel::test
