// Descriptors, signal handlers and timers do under unravel what they do without it.
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

TEST_CASE("sockets, pipes and descriptor numbers are as Linux has them") {
    const Workspace here;
    here.build("as_linux.c");
    for (const std::string name : {"peeks_at_all", "keeps_datagrams_apart", "fills_buffers",
                                   "passes_descriptor_by_name", "sends_file", "numbers_repeat", "reads_after_close"}) {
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

TEST_CASE("a wake-up from a signal handler or a timer arrives, and replays") {
    const Workspace here;
    here.build("handlers.c");
    for (const std::string name :
         {"posts_while_joining", "posts_on_any_thread", "ends_a_spin", "queues_in_order", "alarm_interrupts",
          "timers_wake", "child_ends", "exits_from_handler", "jumps_out_of_futex"}) {
        CAPTURE(name);
        here.must("./handlers " + name);
        here.check_correct("./handlers " + name);
    }
    // Two of these waits are the kernel's own, and so are named as unseen.
    here.must("./handlers ends_masked_waits");
    CHECK(here.unravel("record -o t -- ./handlers ends_masked_waits").at("verdict") == "ok");
    here.check_replay("t", "ok");
    CHECK(here.unravel("explore --runs 30 -- ./handlers ends_masked_waits").at("verdict") == "ok");
}

TEST_CASE("a thread that leaves a wait by siglongjmp is still watched") {
    const Workspace here;
    here.build("handlers.c");
    for (const char* search : {"record", "explore"}) {
        CHECK(
            here.unravel(fmt::format("{} --fail-on-race -o t -- ./handlers races_after_jump", search)).at("verdict") ==
            "race");
        here.check_replay("t", "race");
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
