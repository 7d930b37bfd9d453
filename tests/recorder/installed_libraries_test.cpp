// The table of docs/support.md: libraries as Debian ships them. UNRAVEL_RECORDINGS=20 makes its full number of
// recordings.
#include "support/workspace.hpp"

#include <cstdlib>

namespace unravel::test {
namespace {

void check_library(const std::string& source, const std::string& flags, const std::string& compiler = "gcc") {
    const Workspace here;
    here.build("installed/" + source, {compiler, "-O1"}, flags);
    const std::string program = "./" + source.substr(0, source.find('.'));
    CAPTURE(source, flags);
    here.must(program);
    const auto check_clean = [&](const std::string& command) {
        const Json result = here.unravel(command + " -- " + program);
        INFO(result);
        CHECK(result["verdict"] == "ok");
        CHECK(result["races"].empty());
        CHECK(!result.contains("possible_races"));
        CHECK_THAT(result["blind_spots"].dump(), !mentions("a wait"));
    };
    const char* const wanted = std::getenv("UNRAVEL_RECORDINGS");
    for (int recordings = wanted != nullptr ? std::stoi(wanted) : 2; recordings > 0; --recordings) {
        check_clean("record -o t");
        here.check_replay("t", "ok");
    }
    check_clean("explore --runs 30");

    const Json found = here.unravel("explore --runs 5000 -o t -- " + program + " broken");
    REQUIRE(found.value("replayed", false));
    const Json cause = here.unravel("bisect t -o small").at("cause");
    const int line = line_with("installed/" + source, "// the cause");
    CHECK((cause["first"]["line"] == line || cause["second"]["line"] == line));
}

TEST_CASE("Qt, as it is installed") {
    check_library("qt.cpp", "-fPIC $(pkg-config --cflags --libs Qt6Core)");
}

TEST_CASE("GLib, as it is installed") {
    check_library("glib.c", "$(pkg-config --cflags --libs glib-2.0)");
}

TEST_CASE("oneTBB, as it is installed") {
    check_library("tbb.cpp", "-ltbb");
}

TEST_CASE("libgomp and libomp, as they are installed") {
    check_library("openmp.c", "-fopenmp", GENERATE("gcc", "clang"));
}

TEST_CASE("a wait for OpenMP's tasks gives up the turn with no timer") {
    const Workspace here;
    here.write("a.c", "static int leaves(int depth) { int left, right; if (depth == 0) return 1;\n"
                      "#pragma omp task shared(left)\nleft = leaves(depth - 1);\n"
                      "#pragma omp task shared(right)\nright = leaves(depth - 1);\n"
                      "#pragma omp taskwait\nreturn left + right; }\n"
                      "int main(void) { int all = 0;\n#pragma omp parallel num_threads(3)\n#pragma omp single\n"
                      "all = leaves(3);\nreturn all != 8; }\n");
    here.must(fmt::format("UNRAVEL_CC={} unravel cc -O1 -fopenmp a.c -o a", GENERATE("gcc", "clang")));
    const Json result = here.unravel("explore --runs 40 --fail-on-race -- ./a");
    CHECK(result["verdict"] == "ok");
    CHECK_THAT(result["blind_spots"].dump(), !mentions("a wait"));
}

TEST_CASE("a thread that polls under a library's lock lets another have it") {
    const Workspace here;
    here.write("a.c", "#include <omp.h>\nint main(void) { int turn = 0;\n#pragma omp parallel num_threads(2)\n"
                      "for (int round = 0; round < 5;) {\n#pragma omp critical\n"
                      "if (turn % 2 == omp_get_thread_num()) turn++, round++;\n}\nreturn turn != 10; }\n");
    here.must(fmt::format("UNRAVEL_CC={} unravel cc -O1 -fopenmp a.c -o a", GENERATE("gcc", "clang")));
    CHECK(here.unravel("explore --runs 40 --max-steps 100000 --fail-on-race -- ./a")["verdict"] == "ok");
}

TEST_CASE("a block of a heap that the program has made has the same address in a replay") {
    const Workspace here;
    here.write("a.c", "#include <mimalloc.h>\n#include <pthread.h>\nstatic int* block;\n"
                      "static void* fill(void* unused) { *block = 1; return unused; }\n"
                      "int main(void) { block = mi_heap_malloc(mi_heap_new(), 40); pthread_t other;\n"
                      "pthread_create(&other, 0, fill, 0); pthread_join(other, 0); return *block - 1; }\n");
    here.must("unravel cc a.c -o a -lmimalloc && unravel record -o t -- ./a");
    here.check_replay("t", "ok");
}

TEST_CASE("jemalloc, tcmalloc and mimalloc, as they are installed") {
    check_library("allocators.cpp", GENERATE("-ljemalloc", "-l:libjemalloc_pic.a", "-DTCMALLOC -ltcmalloc_minimal",
                                             "-DMIMALLOC -lmimalloc"));
}

TEST_CASE("an allocator whose functions all lead to our heap is no blind spot") {
    const Workspace here;
    here.write("a.cpp",
               "#include <jemalloc/jemalloc.h>\n#include <thread>\n"
               "int main() { int* n = new int; std::thread([n] { dallocx(n, 0); free(mallocx(9, 0)); }).join(); }\n");
    here.must("unravel c++ a.cpp -o a -ljemalloc && ./a");
    here.check_correct("./a");
    CHECK(here.unravel("verify -- ./a")["verdict"] == "ok");
}

TEST_CASE("Concurrency Kit, as it is installed") {
    check_library("concurrency_kit.c", "-lck");
}

TEST_CASE("userspace RCU, as it is installed") {
    check_library("rcu.c", std::string("-lurcu-memb -lurcu-common") + GENERATE("", " -D_LGPL_SOURCE"));
}

TEST_CASE("Boost.Fiber, as it is installed") {
    check_library("fibers.cpp", "-lboost_fiber -lboost_context");
}

} // namespace
} // namespace unravel::test
