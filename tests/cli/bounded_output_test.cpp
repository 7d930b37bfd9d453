// Output that stays within bounds, and says what it leaves out.
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

TEST_CASE("the list of races is capped, and counts the rest") {
    constexpr int lines = 15;
    std::string source = "#include <pthread.h>\nvolatile int cell;\n";
    for (const char* name : {"one", "other"}) {
        source += fmt::format("static void* {}(void* unused) {{\n", name);
        for (int line = 0; line < lines; ++line)
            source += "cell = 1;\n";
        source += "return unused; }\n";
    }
    const Workspace here;
    here.write("many.c",
               source + "int main() { pthread_t t; pthread_create(&t, 0, one, 0); other(0); pthread_join(t, 0); }");
    here.must("unravel cc many.c -o many");
    for (const char* command : {"record -o t -- ./many", "show t", "explore --runs 3 -- ./many"}) {
        const Json result = here.unravel(command);
        CHECK(result.at("races").size() == 100);
        CHECK(result.at("races_omitted") == lines * lines - 100);
    }
    CHECK_THAT(here.must("unravel show t"), mentions("222 more races, of which --json lists 97"));
}

TEST_CASE("Markdown fits a tracker's comment, whatever makes it large") {
    const Workspace here;
    here.write("ring.c", R"(
        #include <pthread.h>
        #include <stdio.h>
        enum { THREADS = 400 };
        static pthread_mutex_t forks[THREADS];
        static pthread_barrier_t all_hold_one;
        static void* dine(void* seat) {
            pthread_mutex_lock(&forks[(long)seat]);
            pthread_barrier_wait(&all_hold_one);
            pthread_mutex_lock(&forks[((long)seat + 1) % THREADS]);
            return seat;
        }
        int main(int count, char** arguments) {
            pthread_t diner;
            fputs(arguments[count - 1], stderr);
            pthread_barrier_init(&all_hold_one, NULL, THREADS);
            for (long seat = 0; seat < THREADS; seat++)
                pthread_create(&diner, NULL, dine, (void*)seat);
            return pthread_join(diner, NULL);
        })");
    here.write("backticks", std::string(100'000, '`'));
    here.must("unravel cc ring.c -o ring");
    REQUIRE(here.unravel("record -o t -- ./ring \"$(cat backticks)\"").at("verdict") == "deadlock");
    const std::string page = here.must("unravel report t -o -");
    CHECK(page.size() <= 65'536);
    for (const char* part : {"### deadlock", "more, which `unravel show --all` has", "unravel replay t"})
        CHECK_THAT(page, mentions(part));
}

TEST_CASE("a command that lists or converts a trace warns if it is cut off") {
    const Workspace here;
    here.write("busy.c", R"(
        #include <pthread.h>
        static _Atomic unsigned mixed;
        static void* mix(void* unused) {
            for (unsigned round = 0; round < 20000; round++)
                mixed ^= round * 2654435761u;
            return unused;
        }
        int main() { pthread_t t; pthread_create(&t, 0, mix, 0); mix(0); pthread_join(t, 0); })");
    here.must("unravel cc busy.c -o busy && unravel record -o whole -- ./busy");
    const std::string whole = here.read("whole");
    here.write("half", whole.substr(0, whole.size() / 2));
    for (const char* command :
         {"events {}", "export {} -o e.json", "diff whole {}", "report {} -o r.md", "pack {} -o p.zip"}) {
        CAPTURE(command);
        CHECK(here.shell("unravel " + fmt::format(fmt::runtime(command), "whole")).err.empty());
        const Output cut = here.shell("unravel " + fmt::format(fmt::runtime(command), "half"));
        CHECK(cut.status == 0);
        CHECK_THAT(cut.err, mentions("half is cut off"));
    }
    REQUIRE(here.unravel("record --max-size 16K -o small -- ./busy").at("verdict") == "unfinished");
    CHECK_THAT(here.shell("unravel events small").err, mentions("size limit"));
}

TEST_CASE("record says how many runs passed before it was stopped") {
    const Workspace here;
    // The third run stops the command, as a time limit would, and then waits to be ended.
    here.write("third.c", R"c(
        #include <fcntl.h>
        #include <stdlib.h>
        #include <unistd.h>
        int main() {
            const int runs = open("runs", O_WRONLY | O_CREAT | O_APPEND, 0600);
            if (write(runs, "", 1) == 1 && lseek(runs, 0, SEEK_CUR) == 3 && system("kill $(cat command)") == 0)
                sleep(600);
        })c");
    here.must("unravel cc third.c -o third");
    const Output said = here.shell("sh -c 'echo $$ >command; exec unravel record --json --runs 10 -- ./third'");
    const Json result = Json::parse(said.out);
    CHECK(result.at("verdict") == "unfinished");
    CHECK(result.at("runs_passed") == 2);
    CHECK_THAT(result.at("message").get<std::string>(), mentions("2 real runs passed, and then it was interrupted."));
}

} // namespace
} // namespace unravel::test
