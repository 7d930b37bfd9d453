#include "support/hostile.hpp"
#include "support/workspace.hpp"

namespace unravel::test {

namespace {

/// Types the commands into gdb, and returns all that it and unravel print.
Output debug(const Workspace& here, const std::string& arguments, const std::string& commands) {
    here.write("commands", commands + "\n");
    return here.shell(fmt::format("HOME=\"$PWD\" DEBUGINFOD_URLS= unravel replay --gdb {} <commands 2>&1", arguments));
}

TEST_CASE("gdb stops at an event with every thread in view, and the run then keeps to the schedule") {
    const Toolchain toolchain = GENERATE(Toolchain{"gcc", "-O0"}, Toolchain{"clang", "-O0"});
    const Workspace here;
    here.build("samples/check_then_set.c", toolchain);
    here.unravel("explore -o found -- ./check_then_set");
    const Json write = here.unravel("bisect found -o t")["cause"]["second"];
    const int me = write["thread"].get<int>() - 1;
    const Output session = debug(here, fmt::format("t --to {}", write["index"].get<int>()),
                                 "printf \"me %d flag %d\\n\", me, *((int*)flag + me)\nthread apply all bt\nbreak "
                                 "unlock\ncontinue\nbt\ncontinue");
    INFO(session.out);
    CHECK_THAT(session.out, mentions("flag[me] = 1;") && mentions(fmt::format("me {} flag 0", me)));
    CHECK_THAT(session.out, mentions("print_pages (argument=0x0)") && mentions("print_pages (argument=0x1)") &&
                                mentions("in main ("));
    CHECK_THAT(session.out,
               mentions("SIGTRAP") && mentions("The replay matched the trace") && !mentions("Breakpoint 1, "));
    CHECK(session.status == 1);
}

TEST_CASE("with no event, gdb stops at the failure") {
    const auto [source, search, line, verdict] = GENERATE(table<std::string, std::string, std::string, std::string>({
        {"samples/philosophers.c", "explore", "pthread_mutex_lock(&forks[right]);", "deadlock"},
        {"samples/overdraft.cpp", "explore", "assert(", "assertion"},
        {"samples/textbook/set_then_check.c", "explore", "while (", "deadlock"},
        {"samples/textbook/polite_backoff.c", "verify", "wants[", "livelock"},
        {"samples/textbook/peterson_volatile.c", "verify --memory-model tso", "unravel_enter(", "mutual-exclusion"},
    }));
    const Workspace here;
    here.build(source);
    here.unravel(fmt::format("{} -o t -- ./{}", search, std::filesystem::path(source).stem().string()));
    const Output session = debug(here, "t", "echo FRAME\\n\nframe\ncontinue\ncontinue");
    INFO(session.out);
    const std::string frame = session.out.substr(std::min(session.out.find("FRAME"), session.out.size()));
    CHECK_THAT(frame.substr(0, frame.find("Continuing")), mentions(line));
    CHECK_THAT(session.out, mentions(verdict + ": ") && mentions("The replay matched the trace"));
}

TEST_CASE("gdb shows a crash where it happened, and stays out of a trace's text") {
    const Workspace here;
    here.write("a.c",
               "int main(void) {\n    int* nowhere = 0;\n    int answer = 42;\n    return *nowhere + answer;\n}\n");
    here.must("unravel cc a.c -o a");
    here.unravel("record -o crash -- ./a");
    CHECK_THAT(debug(here, "crash --gdb-command 'info locals'", "").out,
               mentions("return *nowhere") && mentions("answer = 42") && mentions("crash: "));
    CHECK_THAT(debug(here, "crash --to 0", "kill").out, mentions("killed from the debugger"));

    write_hostile_trace(here, "t");
    CHECK_THAT(debug(here, "t", "").out, mentions("unravel_enter("));
    CHECK(!std::filesystem::exists(here.path("pwned")));
}

} // namespace

} // namespace unravel::test
