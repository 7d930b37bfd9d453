// Builds as projects write them.
#include "support/toolchains.hpp"

namespace unravel::test {
namespace {

/// A folder with every_hook.c in it, where `cc` is 'unravel cc' with this compiler.
class Build : public Workspace {
public:
    explicit Build(const std::string& compiler) : compiler_(compiler) {
        std::filesystem::copy_file(source_path("tests/programs/toolchains/every_hook.c"), path("every_hook.c"));
    }

    std::string run(const std::string& commands) const {
        return must(fmt::format("export UNRAVEL_CC={} CCACHE_DIR=\"$PWD/cache\" && cc() {{ unravel cc \"$@\"; }} && {}",
                                compiler_, commands));
    }

private:
    std::string compiler_;
};

TEST_CASE("no flag takes hooks away") {
    const std::string compiler = GENERATE(from_range(newest_compilers()));
    std::vector<std::string> all_flags{
        "-save-temps",
        "-O2 -flto",
        "-O2 -Wp,-U_FORTIFY_SOURCE,-D_FORTIFY_SOURCE=2",
        "-O2 -include fortify.h",
        "-fsanitize=thread,undefined",
        "-fsanitize=address -fno-sanitize=all",
        "-fsanitize=thread -ltsan -fno-sanitize=thread",
        "-g0 -s -Wl,-O1,--strip-all -fPIE -pie -Wl,-pie -fomit-frame-pointer",
        "-ffunction-sections -fdata-sections -fuse-ld=lld -Wl,--gc-sections,--icf=all",
        "-nodefaultlibs -lc",
    };
    if (is_clang(compiler))
        all_flags.insert(
            all_flags.end(),
            {"-O2 -flto=thin -fwhole-program-vtables -Wl,-plugin-opt=jobs=2",
             "-fsanitize-ignorelist=everything.txt -fintegrated-as",
             "-fno-sanitize-thread-memory-access -fno-sanitize-thread-atomics -fno-sanitize-thread-func-entry-exit",
             "-fsanitize-coverage=trace-pc-guard,trace-cmp"});
    else
        all_flags.emplace_back("--param tsan-instrument-func-entry-exit=0");

    const Build here(compiler);
    here.write("fortify.h", "#undef _FORTIFY_SOURCE\n#define _FORTIFY_SOURCE 2\n");
    here.write("everything.txt", "src:*\n");
    for (const std::string& flags : all_flags) {
        CAPTURE(compiler, flags);
        here.run("cc every_hook.c -o every_hook " + flags);
        check_every_hook(here);
    }
}

TEST_CASE("a build may stop at any stage, and go on from there") {
    const std::string compiler = GENERATE(from_range(newest_compilers()));
    const std::string stages =
        GENERATE(as<std::string>(), "cc -E every_hook.c -o a.i && cc -S a.i && cc a.s -o every_hook",
                 "$UNRAVEL_CC -E every_hook.c | sed s/__builtin_memset/memset/ >a.i && cc a.i -o every_hook",
                 "cc -c every_hook.c && cc -r -nostdlib every_hook.o -o a.o && cc a.o -o every_hook",
                 "cc -c every_hook.c && ar rc liball.a every_hook.o && cc -L. -lall -o every_hook",
                 "cc -c every_hook.c && cc -Wl,every_hook.o -o every_hook");
    CAPTURE(compiler, stages);
    const Build here(compiler);
    here.run(stages);
    check_every_hook(here);
}

TEST_CASE("the code in a precompiled header has hooks") {
    const std::string compiler = GENERATE(from_range(compilers_to_try()));
    CAPTURE(compiler);
    const Build here(compiler);
    // Nothing but the precompiled form defines main.
    here.write("all.h", "#ifdef PRECOMPILING\n#include \"every_hook.c\"\n#endif\n");
    here.write("empty.c", "");
    here.run("printf '#define PRECOMPILING\\n#include \"all.h\"\\n' >prefix.c && cc -O1 -x c-header prefix.c -o "
             "all.h.gch && "
             "cc -O1 -Winvalid-pch -Werror -include all.h empty.c -o every_hook");
    check_every_hook(here);
}

TEST_CASE("a CMake project builds with link-time optimisation") {
    const std::string compiler = GENERATE(from_range(newest_compilers()));
    CAPTURE(compiler);
    const Build here(compiler);
    here.write("CMakeLists.txt", R"(
cmake_minimum_required(VERSION 3.22)
project(optimised C CXX)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION ON)
add_library(hooks STATIC every_hook.c)
add_library(nothing STATIC empty.cpp)
add_executable(every_hook empty.cpp)
target_link_libraries(every_hook hooks nothing)
)");
    here.write("empty.cpp", "");
    here.run(fmt::format("export UNRAVEL_CXX={} && CC=unravel-cc CXX=unravel-c++ cmake -B out && cmake --build out",
                         cxx_compiler_for(compiler)));
    check_every_hook(here, "out/every_hook");
}

TEST_CASE("the scanner for modules that CMake looks for is the real compiler's") {
    const Workspace here;
    here.write("my-clang", "#!/bin/sh\ntest \"$1\" = -print-prog-name=clang-scan-deps && echo /bin/echo\n");
    CHECK(here.must("chmod +x my-clang && UNRAVEL_CXX=./my-clang unravel-clang-scan-deps a b") == "a b\n");
}

TEST_CASE("UBSan still reports") {
    const std::string compiler = GENERATE(from_range(compilers_to_try()));
    CAPTURE(compiler);
    const Build here(compiler);
    here.write("a.c", "int main(int count, char** words) { return 2147483647 + count; }\n");
    here.run("cc -fsanitize=undefined,thread -fno-sanitize-recover=all a.c -o a");
    CHECK(here.unravel("record -o t -- ./a")["verdict"] == "exit-status");
    CHECK_THAT(here.load("t").standard_error, mentions("signed integer overflow"));
}

TEST_CASE("a shared library links however -z defs is spelled") {
    const Build here("gcc");
    here.write("linker.rsp", "-z defs");
    here.run("cc -fPIC -c every_hook.c && cc -shared every_hook.o -o libfirst.so");
    for (const std::string spelling :
         {"-Wl,-z,defs", "-Wl,-z,relro,-z,defs,-O1", "-Wl,-z -Wl,defs", "-z defs", "-zdefs", "-Wl,-zdefs",
          "-Xlinker -z -Xlinker defs", "-Wl,--no-undefined", "-Wl,-no-undefined", "--for-linker=--no-undefined",
          "-Wl,--unresolved-symbols=report-all", "-Wl,--unresolved-symbols,report-all", "-Wl,@linker.rsp",
          "-Wl,--no-allow-shlib-undefined,--no-as-needed -L. -lfirst", "-fuse-ld=gold -z defs", "-fuse-ld=lld -z defs"})
        here.run("cc -shared every_hook.o -o libsecond.so " + spelling);

    // What stands beside it is kept.
    CHECK_THAT(here.run("cc -shared every_hook.o -Wl,-z,defs,-soname,kept,-z,nodelete -o a.so && readelf -d a.so"),
               mentions("[kept]") && mentions("NODELETE"));
    here.run("cc -L. -lsecond -Wl,-rpath,\"$PWD\" -o every_hook");
    check_every_hook(here);
}

TEST_CASE("response files may nest, quote and be long") {
    const std::string compiler = GENERATE(from_range(newest_compilers()));
    CAPTURE(compiler);
    const Build here(compiler);
    here.write("text.c", "#include <string.h>\nint main(void) { return strcmp(TEXT, \"it's a \\\\ b\"); }\n");
    here.write("text.rsp", R"(-DTEXT="\"it's a \\\\ b\"" text.c)");
    here.write("outer.rsp", "@'inner file'\n\t-o the\\ object.o\r\n");
    here.write("inner file", "\"-c\" -fsanitize=thread --keep-calls every_hook.c");
    // More than Linux lets a command line hold.
    std::string objects = "'the object.o' -o every_hook";
    const std::string empty_archive = " ." + std::string(2000, '/') + "empty.a";
    while (objects.size() < (std::size_t{7} << 20))
        objects += empty_archive;
    here.write("long.rsp", objects);
    here.run("cc @text.rsp -o text && ./text && cc @outer.rsp && ar rc empty.a && cc @long.rsp");
    check_every_hook(here);
}

TEST_CASE("ccache works in front of the wrapper and behind it") {
    const std::string compiler = GENERATE(from_range(newest_compilers()));
    const std::string cached =
        GENERATE(as<std::string>(), "ccache unravel-cc", "UNRAVEL_CC=\"ccache $UNRAVEL_CC -w\" unravel-cc",
                 "PATH=\"$PWD/links:$PWD/real:$PATH\" UNRAVEL_CC= unravel-cc");
    CAPTURE(compiler, cached);
    const Build here(compiler);
    here.run(
        "mkdir links real && ln -s \"$(command -v ccache)\" links/cc && ln -s \"$(command -v $UNRAVEL_CC)\" real/cc");
    // What the plain compiler leaves in the cache must not be taken.
    const std::string statistics = here.run(fmt::format(
        "ccache $UNRAVEL_CC -c every_hook.c && {0} -c every_hook.c && rm every_hook.o && {0} -c every_hook.c && "
        "{0} every_hook.o -o every_hook && ccache --print-stats",
        cached));
    CHECK_THAT(statistics, mentions("\ncache_miss\t2\n"));
    CHECK_THAT(statistics, mentions("\ndirect_cache_hit\t1\n") || mentions("\npreprocessed_cache_hit\t1\n"));
    check_every_hook(here);
}

TEST_CASE("what cannot work is refused, wherever it is written") {
    const Build here("gcc");
    here.write("static.rsp", "-O1 '-static'");
    here.write("loop.rsp", "@loop.rsp");
    here.write("disguised", "#!/bin/sh\nexec unravel cc \"$@\"\n");
    const auto [arguments, message] = GENERATE(table<std::string, std::string>({
        {"every_hook.c @static.rsp", "remove -static"},
        {"every_hook.c @loop.rsp", "@loop.rsp includes itself"},
        {"every_hook.c -fsanitize=undefined,fuzzer", "remove -fsanitize=undefined,fuzzer"},
        {"every_hook.c -fsplit-stack", "remove -fsplit-stack"},
        {"every_hook.c -nostartfiles", "remove -nostartfiles"},
        {"every_hook.c -fdisable-tree-tsan0", "remove -fdisable-tree-tsan0"},
        {"every_hook.c -mllvm -tsan-instrument-atomics=0", "remove -mllvm -tsan-instrument-atomics=0"},
        {"every_hook.c -Xclang -disable-llvm-passes", "remove -Xclang -disable-llvm-passes"},
        {"every_hook.c -o", "-o needs a value"},
        {"a.bc", "the source of a.bc"},
        {"--compiler ./disguised every_hook.c", "'./disguised' is neither gcc nor clang"},
    }));
    const Output output = here.shell("chmod +x disguised && unravel cc " + arguments);
    CHECK(output.status == 2);
    CHECK_THAT(output.err, mentions(message));
}

} // namespace
} // namespace unravel::test
