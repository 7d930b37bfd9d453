// Each mistake gets one line that says what to do, and exit status 2.
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

std::string error_of(const Workspace& here, const std::string& command) {
    const Output output = here.shell("unravel " + command);
    INFO(command << '\n' << output.err);
    CHECK(output.status == 2);
    CHECK(output.out.empty());
    CHECK(std::ranges::count(output.err, '\n') == 1);
    return output.err;
}

TEST_CASE("a program that is missing or not instrumented") {
    const std::string command = GENERATE("record", "explore");
    const Workspace here;
    CHECK_THAT(error_of(here, command + " -- /bin/true"), mentions("not instrumented; build it with 'unravel cc'"));
    CHECK_THAT(error_of(here, command + " -- ./absent"), mentions("cannot find the program ./absent"));
    CHECK_THAT(error_of(here, command), mentions("no program was given"));
}

TEST_CASE("an output that would replace the program") {
    const std::string command = GENERATE("record", "explore", "verify");
    const Workspace here;
    here.build("handoff.c");
    const std::string before = here.read("handoff");
    CHECK_THAT(error_of(here, command + " -o handoff -- ./handoff"), mentions("would be lost"));
    CHECK(here.read("handoff") == before);
}

TEST_CASE("a program that has moved or changed since the recording") {
    const Workspace here;
    here.build("handoff.c");
    here.unravel("explore -o t -- ./handoff");
    here.must("mv handoff 'moved away'");
    CHECK_THAT(error_of(here, "replay t"), mentions("is missing") && mentions("--program"));
    CHECK(here.unravel("replay t --program 'moved away'")["verdict"] == "assertion");
    CHECK(here.unravel("show t")["verdict"] == "assertion");

    here.build("handoff.c", {.flags = "-O0"});
    for (const char* command : {"replay t", "bisect t", "reorder t --move 3 --before 2"})
        CHECK_THAT(error_of(here, command), mentions("has changed since the recording"));
}

TEST_CASE("a file that is not a trace") {
    const std::string command = GENERATE("show", "events", "replay", "bisect", "diff notes");
    const Workspace here;
    here.write("notes", "not a trace");
    CHECK_THAT(error_of(here, command + " notes"), mentions("notes is not an unravel trace"));
    CHECK_THAT(error_of(here, "show absent"), mentions("cannot read absent"));
    CHECK_THAT(error_of(here, "show ."), mentions("not a file"));
}

TEST_CASE("wrong usage") {
    const Workspace here;
    here.build("handoff.c");
    CHECK_THAT(error_of(here, ""), mentions("--help"));
    CHECK_THAT(error_of(here, "frobnicate"), mentions("no command 'frobnicate'"));
    CHECK_THAT(error_of(here, "record --runs 0 -- ./handoff"), mentions("--runs"));
    CHECK_THAT(error_of(here, "explore --seed -1 -- ./handoff"), mentions("--seed"));
    CHECK_THAT(error_of(here, "record --fast -- ./handoff"), mentions("--fast"));
    CHECK_THAT(error_of(here, "record -o absent/t -- ./handoff"), mentions("cannot write absent/t"));
    CHECK_THAT(error_of(here, "reorder t --move 1"), mentions("--before or --after"));
}

TEST_CASE("a trace with the default name never replaces an earlier one") {
    const Workspace here;
    here.build("handoff.c");
    CHECK(here.unravel("explore -- ./handoff")["trace"] == "handoff.unravel");
    CHECK(here.unravel("explore -- ./handoff")["trace"] == "handoff-2.unravel");
}

} // namespace
} // namespace unravel::test
