#include "support/workspace.hpp"

namespace unravel::test {
namespace {

TEST_CASE("compiling and linking work as separate steps") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(toolchain);
    const Workspace here;
    here.write("count.c", "int total;\nvoid* count(void* unused) {\n ++total;\n return unused;\n}\n");
    here.write("main.c", "#include <pthread.h>\nextern int total;\nvoid* count(void*);\nint main(void) {\n"
                         " pthread_t t;\n pthread_create(&t, 0, count, 0);\n pthread_join(t, 0);\n"
                         " return total - 1;\n}\n");
    here.must(fmt::format("export UNRAVEL_CC={0} && unravel-cc -Werror {1} -c count.c && unravel cc {1} -c main.c && "
                          "ar rc count.a count.o && unravel cc -Werror main.o count.a -o program",
                          toolchain.compiler, toolchain.flags));
    REQUIRE(here.unravel("record -o t -- ./program")["verdict"] == "ok");
    const Json write = here.events("t", "write").at(0);
    CHECK(write["variable"] == "total");
    CHECK(write["file"] == here.path("count.c").string());
    CHECK(write["line"] == 3);
}

TEST_CASE("an instrumented program runs normally without unravel, and writes nothing") {
    const Workspace here;
    here.build("primitives.c");
    CHECK_THAT(here.must("./primitives"), mentions("visitor 3"));
    CHECK(here.must("ls") == "primitives\n");
}

TEST_CASE("unravel.h needs no library in an ordinary build") {
    const Workspace here;
    const std::string flags = fmt::format("-Wall -Wextra -Werror -I '{}'", source_path("recorder/include").string());
    here.write("a.c", "#include <unravel.h>\nint main(void) {\n unravel_enter(\"x\");\n"
                      " return unravel_choose(3) > 2;\n}\n");
    here.write("b.cpp", "#include <unravel.h>\nint main() {\n unravel::section a(\"x\");\n"
                        " unravel::section b(\"y\", unravel::shared);\n}\n");
    CHECK(here.shell("gcc -std=c89 -pedantic " + flags + " a.c -o a && ./a").status == 0);
    CHECK(here.shell("g++ -std=c++11 -pedantic " + flags + " b.cpp -o b && ./b").status == 0);
}

TEST_CASE("a std::string has hooks in every version of C++") {
    const std::string compiler = GENERATE("g++", "clang++");
    const std::string standard = GENERATE("c++11", "c++17");
    CAPTURE(compiler, standard);
    const Workspace here;
    here.write("a.cpp", "#include <string>\n#include <thread>\nstd::string text;\nint main() {\n"
                        " std::thread other([] { text.append(2, 'a'); });\n text.append(2, 'b');\n other.join();\n"
                        " return text.compare(\"aabb\") != 0 && text.compare(\"bbaa\") != 0;\n}\n");
    here.must(fmt::format("UNRAVEL_CXX={} unravel c++ -std={} -O1 a.cpp -o a", compiler, standard));
    CHECK(here.unravel("verify -o t -- ./a")["verdict"] == "exit-status");
}

TEST_CASE("libatomic is a blind spot only if it is called") {
    const Workspace here;
    here.write("a.c", "struct { char bytes[SIZE]; } _Atomic shared, other;\nint main(void) { shared = other; }\n");
    const auto blind_spots = [&](int size) {
        here.must(fmt::format("unravel cc -DSIZE={} a.c -Wl,--no-as-needed -latomic -o a", size));
        return here.unravel("record -o t -- ./a")["blind_spots"].dump();
    };
    CHECK(blind_spots(16) == "[]");
    CHECK_THAT(blind_spots(40), mentions("libatomic"));
}

TEST_CASE("flags that cannot work are refused by name") {
    const std::string flag = GENERATE("-static", "-m32", "-fsanitize=address");
    const Output output = Workspace().shell("unravel cc a.c " + flag);
    CHECK(output.status == 2);
    CHECK_THAT(output.err, mentions("remove " + flag));
}

} // namespace
} // namespace unravel::test
