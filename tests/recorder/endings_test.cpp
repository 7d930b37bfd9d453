// However a run ends, it leaves a valid trace of what happened until then.
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

void check_early_events(const Workspace& here) {
    const trace::Trace trace = here.load("t");
    CHECK(trace.standard_output == "counted 2\n");
    std::vector<std::uint64_t> updates;
    for (trace::EventIndex index = 0; index < trace.size(); ++index)
        if (trace.site(index).kind == trace::Kind::Rmw)
            updates.push_back(trace.event(index).value);
    CHECK(updates == std::vector<std::uint64_t>{1, 2});
}

TEST_CASE("a failure is named with its line, and replays") {
    const auto [ending, verdict, message, code] = GENERATE(table<std::string, std::string, std::string, std::string>({
        {"null", "crash", "through a null pointer", "*nowhere = 1"},
        {"assert", "assertion", "'counter == 3'", "assert(counter"},
        {"abort", "crash", "SIGABRT", "abort()"},
        {"status", "exit-status", "status 7", ""},
        {"quick", "exit-status", "status 8", ""},
    }));
    const std::string command = GENERATE("record", "explore");
    CAPTURE(command, ending);
    const Workspace here;
    here.build("endings.c");
    const Json result = here.unravel(command + " -o t -- ./endings " + ending);
    CHECK(result["verdict"] == verdict);
    CHECK_THAT(result["message"], mentions(message));
    if (!code.empty())
        CHECK_THAT(result["message"], mentions(fmt::format("endings.c:{}", line_with("endings.c", code))));
    check_early_events(here);
    here.check_replay("t", verdict);
}

TEST_CASE("SIGKILL leaves a trace") {
    const Workspace here;
    here.build("endings.c");
    const Json result = here.unravel("record -o t -- ./endings kill");
    CHECK(result["verdict"] == "crash");
    CHECK_THAT(result["message"], mentions("SIGKILL"));
    check_early_events(here);
}

TEST_CASE("Ctrl-C and the size limit leave a trace that is unfinished") {
    const auto [command, reason] = GENERATE(table<std::string, std::string>({
        {"-- ./endings interrupt", "interrupted"},
        {"--max-size 200K -- ./endings endless", "size limit"},
    }));
    CAPTURE(command);
    const Workspace here;
    here.build("endings.c");
    const Json result = here.unravel("record -o t " + command);
    CHECK(result["verdict"] == "unfinished");
    CHECK_THAT(result["message"], mentions(reason));
    CHECK(std::filesystem::file_size(here.path("t")) <= std::uintmax_t{200} << 10);
    check_early_events(here);
    here.check_replay("t", "unfinished");
}

TEST_CASE("the time limit leaves a trace that is unfinished") {
    const Workspace here;
    here.build("endings.c");
    const Json result = here.unravel("record -o t --timeout 0.3 -- ./endings sleep");
    CHECK(result["verdict"] == "unfinished");
    CHECK_THAT(result["message"], mentions("time limit"));
    // How far the program got depends on the machine.
    CHECK(here.load("t").size() == result["events"]);
    here.check_replay("t", "unfinished");
}

TEST_CASE("threads that block or spin for ever are a deadlock, with who waits for what") {
    const auto [how, reason] = GENERATE(table<std::string, std::string>({
        {"locks", "which main locked"},
        {"condition", "no thread has signalled"},
        {"spin", "spins on go = 0"},
        {"sleep", "spins on go = 0"},
    }));
    const std::string command = GENERATE("record", "explore");
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(command, how, toolchain);
    const Workspace here;
    here.build("stuck.c", toolchain);
    const Json result = here.unravel(command + " -o t -- ./stuck " + how);
    CHECK(result["verdict"] == "deadlock");
    CHECK_THAT(result["explanation"].dump(), mentions(reason));
    here.check_replay("t", "deadlock");
}

TEST_CASE("a loop that gives up after a count is no deadlock") {
    const Toolchain toolchain = GENERATE(from_range(all_toolchains()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("stuck.c", toolchain);
    CHECK(here.unravel("record -o t -- ./stuck patient")["verdict"] == "ok");
    CHECK(here.unravel("explore --runs 5 -- ./stuck patient")["verdict"] == "ok");
}

TEST_CASE("a loop whose load the compiler hoisted is named with its line") {
    const std::string command = GENERATE("record --runs 100", "explore");
    const Toolchain toolchain = GENERATE(Toolchain{"gcc", "-O1"}, Toolchain{"gcc", "-O2"});
    CAPTURE(command, toolchain);
    const Workspace here;
    here.build("hoisted.c", toolchain);
    const Json result = here.unravel(command + " -o t -- ./hoisted");
    CHECK(result["verdict"] == "deadlock");
    const int line = line_with("hoisted.c", "while (!done)");
    CHECK_THAT(result["explanation"].dump(), mentions("needs to be atomic"));
    CHECK_THAT(result["explanation"].dump(),
               mentions(fmt::format("hoisted.c:{}", line)) || mentions(fmt::format("hoisted.c:{}", line + 1)));
    here.check_replay("t", "deadlock");
}

} // namespace
} // namespace unravel::test
