// Libraries that 'unravel cc' did not build, and what happens before main.
#include "support/toolchains.hpp"
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

std::string foreign_source(const std::string& name) {
    return "'" + source_path("tests/programs/foreign/" + name).string() + "'";
}

void build_user(const Workspace& here, const std::string& library_flags = "-O2", bool is_static = false) {
    here.must(fmt::format("cc {} -fPIC {} {} -o libplain.{}", library_flags, is_static ? "-c" : "-shared",
                          foreign_source("library.c"), is_static ? "o" : "so"));
    here.build("foreign/user.c", {}, is_static ? "libplain.o" : "-L. -lplain -Wl,-rpath,'$ORIGIN'");
}

Json run_waiting(const Workspace& here, int waiting, const std::string& command) {
    return Json::parse(here.must(fmt::format("WAITING={} unravel {}", waiting, command)));
}

TEST_CASE("a library's constructor is part of the run") {
    const Workspace here;
    here.must("unravel cc -O1 -fPIC -shared " + foreign_source("early.c") + " -o libearly.so");
    here.write("a.c", "int add_beside_worker(int);\n"
                      "int main(int count, char** words) { return add_beside_worker(count == 1) != 2; }\n");
    here.must("unravel cc a.c -o a -L. -learly -Wl,-rpath,'$ORIGIN' && ./a");
    here.check_correct("./a");
    CHECK(here.unravel("verify -- ./a")["verdict"] == "ok");
    for (const std::string search : {"explore", "verify"}) {
        const Json result = here.unravel(search + " -o t -- ./a overlaps");
        CHECK(result["verdict"] == "exit-status");
        CHECK(result["races"].size() == 1);
        here.check_replay("t", "exit-status");
    }
}

TEST_CASE("a plug-in that a library loads is found by that library's own path, and is seen") {
    const Workspace here;
    here.write("loader.c", "#include <dlfcn.h>\nvoid* find(const char* name) {\n"
                           "return dlsym(dlopen(\"libplain.so\", RTLD_NOW), name); }\n");
    here.write("a.c",
               "#include <pthread.h>\nvoid* find(const char*);\nstatic void (*lock)(int, int), (*unlock)(int, int);\n"
               "static long count;\nstatic void* add(void* unused) { for (int i = 0; i < 20000; i++) {\n"
               "lock(0, 0); count++; unlock(0, 0); } return unused; }\n"
               "int main(void) { lock = find(\"library_lock\"); unlock = find(\"library_unlock\"); pthread_t other;\n"
               "pthread_create(&other, 0, add, 0); add(0); pthread_join(other, 0); return count != 40000; }\n");
    here.must("mkdir plugins && cc -O2 -fPIC -shared " + foreign_source("library.c") + " -o plugins/libplain.so && " +
              "cc -fPIC -shared loader.c -o libloader.so -Wl,-rpath,'$ORIGIN/plugins' && "
              "unravel cc -O1 a.c -o a -L. -lloader -Wl,-rpath,'$ORIGIN'");
    // The run begins in parallel. Whether that replays is chance, but the trace that is kept does.
    const Json recorded = here.unravel("record -o t -- ./a");
    CHECK(recorded["verdict"] == "ok");
    CHECK(recorded["blind_spots"] == Json::array({"libloader.so", "libplain.so"}));
    here.check_replay("t", "ok");
}

TEST_CASE("a library's waits give up the turn at the same place in every run") {
    const auto [flags, is_static] = GENERATE(table<std::string, bool>({{"-O2", false}, {"-O0", false}, {"-O2", true}}));
    const Workspace here;
    build_user(here, flags, is_static);
    for (int waiting = 0; waiting <= 7; ++waiting) {
        CAPTURE(flags, is_static, waiting);
        const Json explored = run_waiting(here, waiting, "explore --json --runs 30 --fail-on-race -- ./user locks");
        CHECK_THAT(explored["blind_spots"].dump(), !mentions("a wait"));
        const Json recorded = run_waiting(here, waiting, "record --json -o t -- ./user locks");
        CHECK(recorded["serial"] == true);
        CHECK(recorded["races"].empty());
        CHECK(!recorded.contains("possible_races"));
        CHECK(run_waiting(here, waiting, "replay --json t")["verdict"] == "ok");
    }
}

TEST_CASE("what a library asks the processor is recorded") {
    const Workspace here;
    build_user(here);
    CHECK(here.must("unravel record -o t -- ./user recorded_noise").substr(0, 12) !=
          here.must("unravel record -o u -- ./user recorded_noise").substr(0, 12));
    here.check_replay("t", "ok");
}

TEST_CASE("only the real race is reported beside a library's lock") {
    const Workspace here;
    build_user(here);
    for (const std::string search : {"record -o t", "explore --runs 5"}) {
        const Json result = here.unravel(search + " -- ./user one_real_race");
        CHECK(racing_variables(result) == std::set<std::string>{"unguarded"});
        CHECK(!result.contains("possible_races"));
        CHECK(here.unravel(search + " --fail-on-race -- ./user locks")["verdict"] == "ok");
    }
    // The trace keeps what the tests have shown.
    here.must("unravel record -o t -- ./user one_real_race");
    const Json shown = here.unravel("show t");
    CHECK(racing_variables(shown) == std::set<std::string>{"unguarded"});
    CHECK(!shown.contains("possible_races"));
    for (const std::string search : {"record", "explore"}) {
        CHECK(here.unravel(search + " -o t --fail-on-race -- ./user one_real_race")["verdict"] == "race");
        const Json bisected = here.unravel("bisect t -o small");
        CHECK(bisected["verdict"] == "race");
        CHECK(bisected["cause"]["first"]["line"] == line_with("foreign/user.c", "// the real race"));
        CHECK(racing_variables(bisected) == std::set<std::string>{"unguarded"});
    }
}

TEST_CASE("a library with no locked instruction may still order two threads") {
    const Workspace here;
    build_user(here, "-O2 -DWITHOUT_LOCKED_INSTRUCTIONS");
    const Json recorded = run_waiting(here, 5, "record --json -o t -- ./user locks");
    CHECK(recorded["races"].empty());
    CHECK(run_waiting(here, 5, "replay --json t")["verdict"] == "ok");
    CHECK(run_waiting(here, 5, "explore --json --runs 30 -- ./user locks")["races"].empty());
}

TEST_CASE("a library's lock holds under the weak memory models") {
    const Workspace here;
    const bool is_static = GENERATE(false, true);
    CAPTURE(is_static);
    build_user(here, "-O2", is_static);
    for (const char* model : {"tso", "c11"})
        for (const int waiting : {0, 3})
            CHECK(run_waiting(here, waiting,
                              fmt::format("explore --json --runs 300 --memory-model {} -- ./user locks",
                                          model))["verdict"] == "ok");
}

TEST_CASE("a library that is linked and that nothing can call is no blind spot") {
    const Workspace here;
    here.must("cc -O2 -fPIC -shared " + foreign_source("library.c") + " -o libplain.so");
    const auto blind_spots_of = [&](const std::string& main) {
        here.write("a.c", "#include <dlfcn.h>\nint library_noise(void);\nint main(void) { return " + main + "; }\n");
        here.must("unravel cc a.c -o a -Wl,--no-as-needed -L. -lplain -Wl,-rpath,'$ORIGIN'");
        return here.unravel("record -o t -- ./a").value("blind_spots", Json::array());
    };
    CHECK(blind_spots_of("0").empty());
    CHECK(blind_spots_of("library_noise() & 0") == Json::array({"libplain.so"}));
    CHECK(blind_spots_of("!dlsym(0, \"library_noise\")") == Json::array({"libplain.so"}));
}

TEST_CASE("a race that is only possible comes before the failure that it causes") {
    const Workspace here;
    here.build("installed/openmp.c", {"clang", "-O1"}, "-fopenmp");
    for (int seed = 1; seed <= 8; ++seed)
        CHECK(here.unravel(fmt::format("explore --seed {} --fail-on-race -o t -- ./openmp broken", seed))["verdict"] ==
              "race");
}

TEST_CASE("the test of a race gives no call the result that another had in the recorded order") {
    const Workspace here;
    here.write("flag.c",
               "static _Atomic int flag;\nvoid raise_flag(void) { flag++; }\nint is_raised(void) { return flag; }\n");
    // While the giver is held before its store, the taker leaves out its read.
    here.write("a.c", R"c(#include <assert.h>
#include <poll.h>
#include <pthread.h>
#include <unistd.h>
void raise_flag(void);
int is_raised(void), ends[2], size;
static void* give(void* unused) { size = 7; raise_flag(); return unused; }
int main(void) {
    pthread_t giver;
    char text[7];
    assert(pipe(ends) == 0 && write(ends[1], "messages", 8) == 8);
    pthread_create(&giver, 0, give, 0);
    usleep(1);
    if (is_raised()) assert(read(ends[0], text, size) == 7);
    assert(poll(&(struct pollfd){ends[0], POLLIN}, 1, 0) == 1);
    pthread_join(giver, 0);
}
)c");
    here.must(
        "cc -O2 -fPIC -shared flag.c -o libflag.so && unravel cc -w -O1 a.c -o a -L. -lflag -Wl,-rpath,'$ORIGIN'");
    CHECK(here.unravel("explore --runs 40 --fail-on-race -o t -- ./a")["verdict"] == "ok");
}

TEST_CASE("a handler that interrupts a wait on descriptors has its own results in a replay") {
    const Workspace here;
    here.write("a.c", R"c(#include <poll.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>
static int ends[2], sent;
static void tell(int signal) { sent = write(ends[1], "a", 1) + write(ends[1], "message", 7); }
int main(void) {
    pipe(ends); signal(SIGCHLD, tell);
    if (fork() == 0) _exit(usleep(20000));
    while (poll(&(struct pollfd){ends[0], POLLIN}, 1, -1) != 1) {}
    wait(0); return sent != 8;
}
)c");
    here.must("unravel cc -w a.c -o a");
    CHECK(here.unravel("record -o t -- ./a")["verdict"] == "ok");
    here.check_replay("t", "ok");
}

TEST_CASE("a futex call that changes nothing may name freed memory") {
    const Workspace here;
    here.write("a.c", "#include <linux/futex.h>\n#include <stdlib.h>\n#include <sys/syscall.h>\n#include <unistd.h>\n"
                      "int main(int count, char** words) { int* word = calloc(1, 4); free(word);\n"
                      "syscall(SYS_futex, word, FUTEX_WAKE_OP_PRIVATE, 1, 1, word,\n"
                      "        FUTEX_OP(FUTEX_OP_OR, count - 1, FUTEX_OP_CMP_NE, 0)); return 0; }\n");
    here.must("unravel cc -w a.c -o a");
    CHECK(here.unravel("explore --runs 2 -o t -- ./a")["verdict"] == "ok");
    CHECK(here.unravel("explore --runs 2 -o t -- ./a changes")["verdict"] == "crash");
}

TEST_CASE("how much a child has put in a pipe is recorded") {
    const Workspace here;
    here.write("a.c", "#include <poll.h>\n#include <sys/ioctl.h>\n#include <sys/wait.h>\n#include <unistd.h>\n"
                      "int main(void) { int ends[2], size = 0; char text[9]; pipe(ends);\n"
                      "if (fork() == 0) _exit(write(ends[1], \"abc\", 3) != 3);\n"
                      "poll(&(struct pollfd){ends[0], POLLIN}, 1, -1); ioctl(ends[0], FIONREAD, &size);\n"
                      "size = read(ends[0], text, size); wait(0); return size != 3; }\n");
    here.must("unravel cc -w a.c -o a");
    CHECK(here.unravel("record -o t -- ./a")["verdict"] == "ok");
    here.check_replay("t", "ok");
}

TEST_CASE("a stack passes through a library") {
    const Workspace here;
    build_user(here, "-O2 -g");
    CHECK_THAT(here.must("unravel record -o t -- ./user callbacks"),
               mentions(fmt::format("from the library, from call_through_library (user.c:{})",
                                    line_with("foreign/user.c", "// into the library"))));
}

TEST_CASE("a run that does not repeat says so, and a failure stays one") {
    const Workspace here;
    build_user(here);
    for (const std::string search : {"record", "explore"}) {
        const Json result = here.unravel(search + " -o t -- ./user fails_with_unrecorded_noise");
        CHECK(result["verdict"] == "assertion");
        CHECK(result["replayed"] == false);
        CHECK_THAT(result["not_replayed"], mentions("an input that unravel does not record"));
        CHECK_THAT(here.must("unravel show t"), mentions("seen once and not replayed"));
    }
    const std::string text = here.must("unravel record --parallel -o t -- ./user passes_with_unrecorded_noise");
    CHECK_THAT(text, mentions("not exact"));
    CHECK(here.load("t").program.parallel);
}

TEST_CASE("a serial recording keeps to real time, and switches at random") {
    const Workspace here;
    here.write(
        "a.c",
        "#include <pthread.h>\n#include <semaphore.h>\n#include <time.h>\n#include <unistd.h>\nstatic sem_t done;\n"
        "static void* work(void* unused) { usleep(30000); sem_post(&done); return unused; }\n"
        "int main(void) { struct timespec start, limit, end; pthread_t worker;\n"
        "clock_gettime(CLOCK_REALTIME, &start); limit = start; limit.tv_sec += 4000;\n"
        "pthread_create(&worker, 0, work, 0); const int failed = sem_timedwait(&done, &limit);\n"
        "clock_gettime(CLOCK_REALTIME, &end);\n"
        "return failed || (end.tv_sec - start.tv_sec) * 1000000000 + end.tv_nsec - start.tv_nsec < 30000000; }\n");
    here.must("unravel cc a.c -o a");
    CHECK_THAT(here.must("unravel record --serial --runs 5 -o t -- ./a"), mentions("one thread at a time"));
    here.check_replay("t", "ok");
    for (const auto& [sample, verdict] :
         {std::pair("check_then_set", "mutual-exclusion"), {"philosophers", "deadlock"}}) {
        CHECK(here.unravel("record --serial --runs 100000 -o t -- " + built_sample(sample))["verdict"] == verdict);
        here.check_replay("t", verdict);
    }
    CHECK_THAT(here.shell("unravel record --serial --parallel -- ./a").err, mentions("contradict"));
}

} // namespace
} // namespace unravel::test
