// Real code from Debian's packages.
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

const Toolchain quick{"gcc", "-O0"};

/// For code with blind spots, or with races of its own.
void check_passes(const Workspace& here, const std::string& command) {
    CAPTURE(command);
    CHECK(here.unravel("record -o t -- " + command)["verdict"] == "ok");
    CHECK(here.unravel("replay t")["verdict"] == "ok");
    CHECK(here.unravel("explore --runs 30 -- " + command)["verdict"] == "ok");
}

TEST_CASE("spdlog's asynchronous logger") {
    const Workspace here;
    here.build("libraries/spdlog_async.cpp", quick, "-DFMT_HEADER_ONLY");
    here.check_correct("./spdlog_async");
}

TEST_CASE("an Asio thread pool with a strand and a timer") {
    const Workspace here;
    here.build("libraries/asio_pool.cpp", quick);
    here.check_correct("./asio_pool", 100);
}

TEST_CASE("Boost.Lockfree and moodycamel's queue") {
    const Workspace here;
    here.build("libraries/lock_free_queues.cpp", quick);
    // Boost reads a node that may have been reused, and throws the value away if so.
    check_passes(here, "./lock_free_queues boost");
    here.check_correct("./lock_free_queues moodycamel");
}

TEST_CASE("GoogleTest, built by its own CMake files with CXX=unravel-c++") {
    const Workspace here;
    here.must(fmt::format("CC=unravel-cc CXX=unravel-c++ cmake -S '{}' -B out && cmake --build out",
                          source_path("tests/programs/libraries/googletest").string()));
    here.check_correct("out/counter_test --gtest_filter=*.Atomic");
    CHECK(here.unravel("explore -o t -- out/counter_test --gtest_filter=*.Split")["verdict"] == "exit-status");
    here.check_replay("t", "exit-status");
}

TEST_CASE("a Makefile builds as it is, with a shared library") {
    const Workspace here;
    here.write("Makefile", fmt::format("VPATH = {}\nplugin_host: plugin_host.o | plugin\n"
                                       "plugin: plugin.c\n\t$(CC) -shared -fPIC $< -o $@\n",
                                       source_path("tests/programs").string()));
    here.must("CC=unravel-cc make");
    CHECK(here.unravel("explore -- ./plugin_host adds_twice")["verdict"] == "assertion");
}

} // namespace
} // namespace unravel::test
