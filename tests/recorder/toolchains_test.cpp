// Compilers, linkers and C++ libraries.
#include "support/toolchains.hpp"

namespace unravel::test {
namespace {

/// Debian installs one libc++ at a time, for its default clang.
const Toolchain with_libcxx{"clang", "-O1 -stdlib=libc++"};

const std::string loads_plugins = R"(
#include <dlfcn.h>
#include <pthread.h>
int main(int count, char** paths) {
    for (int index = 1; index < count; ++index) {
        void* plugin = dlopen(paths[index], RTLD_NOW | RTLD_LOCAL);
        void* (*run)(void*) = plugin ? (void* (*)(void*))dlsym(plugin, "run") : 0;
        pthread_t other;
        if (!run || pthread_create(&other, 0, run, 0) != 0)
            return 2;
        run(0);
        pthread_join(other, 0);
        dlclose(plugin);
    }
})";

TEST_CASE("each compiler gives every hook with each linker") {
    const std::string compiler = GENERATE(from_range(compilers_to_try()));
    const std::string flags = GENERATE("-O0 -fuse-ld=bfd", "-O1 -fuse-ld=gold", "-O2 -fuse-ld=lld");
    CAPTURE(compiler, flags);
    const Workspace here;
    here.build("toolchains/every_hook.c", {compiler, flags}, "-Wl,--fatal-warnings");
    check_every_hook(here);
}

TEST_CASE("the other names of memcpy and memset have hooks") {
    const std::string compiler = GENERATE(from_range(newest_compilers()));
    CAPTURE(compiler);
    const Workspace here;
    here.write("a.c", R"(
#define _GNU_SOURCE
#include <pthread.h>
#include <string.h>
char zeroed[8] = "x", wiped[8] = "x", copied[8], appended[8];
void* run(void* unused) {
    bzero(zeroed, 8);
    explicit_bzero(wiped, 8);
    bcopy("copy", copied, 4);
    return (char*)mempcpy(appended, "more", 4) - 4;
}
int main(void) {
    pthread_t other;
    pthread_create(&other, 0, run, 0);
    const void* start = run(0);
    return pthread_join(other, 0) || zeroed[0] || wiped[0] || strcmp(copied, "copy") || strcmp(start, "more");
})");
    here.must(fmt::format("unravel cc --compiler {} -O2 a.c -o a", compiler));
    const Json result = here.unravel("record -o t -- ./a");
    CHECK(result["verdict"] == "ok");
    CHECK(racing_variables(result) == std::set<std::string>{"appended", "copied", "wiped", "zeroed"});
}

TEST_CASE("a plugin finds its hooks whichever linker made the program") {
    const std::string linker = GENERATE("bfd", "gold", "lld");
    CAPTURE(linker);
    const Workspace here;
    here.write("host.c", loads_plugins);
    here.write("plugin.c",
               "#include <string.h>\n#include <unravel.h>\nint racy;\nvoid* run(void* unused) {\n"
               " __asm__(\"pause\");\n racy += unravel_choose(1) + strlen(__func__);\n return unused;\n}\n");
    here.write("nothing.map", "{ local: *; };");
    here.must(fmt::format("unravel cc -fuse-ld={0} -fPIC -shared plugin.c -o plugin.so && "
                          "unravel cc -fuse-ld={0} -Wl,--version-script=nothing.map host.c -o host",
                          linker));
    CHECK(racing_variables(here.unravel("record -o t -- ./host ./plugin.so")) == std::set<std::string>{"racy"});
}

TEST_CASE("a C program can load C++ plugins, each with a C++ library of its own") {
    const Workspace here;
    here.write("host.c", loads_plugins);
    here.write("plugin.cpp", R"(
#include <cassert>
#include <exception>
int start = 7;
extern "C" void* run(void* unused) {
    static const int guarded = start;
    try {
        throw guarded;
    } catch (int) {
    }
    assert(!std::current_exception());
    return unused;
})");
    here.must("unravel c++ -fPIC -shared plugin.cpp -o gnu.so && unravel cc host.c -o host && "
              "unravel cc -rdynamic host.c -o open_host && "
              "UNRAVEL_CXX=clang++ unravel c++ -static-libstdc++ -fPIC -shared plugin.cpp -o static.so");
    for (const std::string host : {"./host", "./open_host"}) {
        here.must(host + " ./static.so ./gnu.so ./static.so");
        here.check_correct(host + " ./static.so ./gnu.so", 10);
    }
}

TEST_CASE("a library with no hooks may take a lock while it is being loaded") {
    const Workspace here;
    here.write("host.c", loads_plugins);
    here.write("plugin.c", "#include <pthread.h>\nstatic pthread_mutex_t lock;\n"
                           "__attribute__((constructor)) static void start(void) { pthread_mutex_lock(&lock); }\n"
                           "void* run(void* unused) { return unused; }\n");
    here.must("gcc -fPIC -shared plugin.c -o plugin.so && unravel cc host.c -o host");
    REQUIRE(here.unravel("record -o t -- ./host ./plugin.so")["verdict"] == "ok");
    here.check_replay("t", "ok");
}

void check_library_orders(const Toolchain& toolchain) {
    CAPTURE(toolchain);
    const Workspace here;
    here.build("toolchains/library_orders.cpp", toolchain);
    here.must("./library_orders");
    here.check_correct("./library_orders", 100);
    CHECK(here.unravel("explore --fail-on-race --runs 30 -- ./library_orders")["verdict"] == "ok");

    // The call that goes through the library is placed in the program.
    REQUIRE(here.unravel("explore -o hung -- ./library_orders hang")["verdict"] == "deadlock");
    const int line = line_with("toolchains/library_orders.cpp", "// joins");
    CHECK_THAT(here.must("unravel events hung"), mentions(fmt::format("join T1 (library_orders.cpp:{})", line)));
}

TEST_CASE("what libstdc++ orders is seen with each compiler") {
    check_library_orders({GENERATE(from_range(compilers_to_try())), "-O1"});
}

TEST_CASE("what libc++ orders is seen") {
    check_library_orders(with_libcxx);
}

TEST_CASE("a C++ library that is linked statically is no blind spot") {
    check_library_orders(GENERATE(Toolchain{"gcc", "-O0 -static-libstdc++ -fuse-ld=gold"},
                                  Toolchain{"clang", with_libcxx.flags + " -static-libstdc++ -fuse-ld=lld"}));
}

TEST_CASE("a race is certain with any C++ library, however that is named") {
    const auto [compiler, flags] = GENERATE(table<std::string, std::string>({
        {"gcc", "-Wl,-Bstatic -lstdc++ -Wl,-Bdynamic"},
        {"gcc", "$(g++ -print-file-name=libstdc++.a)"},
        {"clang++", "-stdlib=libc++"},
    }));
    CAPTURE(compiler, flags);
    const Workspace here;
    here.write("a.cpp", "#include <thread>\nint racy;\nint main() {\n std::thread other([] { ++racy; });\n ++racy;\n"
                        " other.join();\n}\n");
    here.must(fmt::format("unravel c++ --compiler {} a.cpp {} -o a", compiler, flags));
    CHECK(here.unravel("record --fail-on-race -o t -- ./a")["verdict"] == "race");
}

TEST_CASE("C++ modules have every hook") {
    const std::string compiler = GENERATE(from_range(compilers_to_try()));
    CAPTURE(compiler);
    const Workspace here;
    here.write("tally.cppm", R"(// Only comments may come first.
module;
#include <string.h>
export module tally;
int racy_counter;
long racy_fill[2];
export void bump();
export void fill() {
    __builtin_memset(racy_fill, 1, sizeof racy_fill);
    __asm__ __volatile__("mfence; lock; orl $0, (%%rsp);" ::: "memory");
})");
    here.write("bump.cpp", "module tally;\nvoid bump() {\n ++racy_counter;\n __asm__ __volatile__(\"mfence\");\n}\n");
    here.write("main.cpp", R"(
#include <pthread.h>
import tally;
int main() {
    pthread_t other;
    pthread_create(&other, nullptr, [](void* unused) { return bump(), fill(), unused; }, nullptr);
    bump();
    fill();
    return pthread_join(other, nullptr);
})");
    const std::string cxx = fmt::format("unravel c++ --compiler {} -std=c++20 -O2 -pipe", cxx_compiler_for(compiler));
    // Before version 16, clang does not look in that folder for the module that a file implements.
    const std::string interface = compiler == "clang-14" || compiler == "clang-15" ? "-fmodule-file=tally.pcm" : "";
    here.must(is_clang(compiler)
                  ? fmt::format("{0} --precompile tally.cppm -o tally.pcm && {0} -c tally.pcm && "
                                "{0} -fprebuilt-module-path=. {1} -c bump.cpp && {0} -fprebuilt-module-path=. main.cpp "
                                "tally.o bump.o",
                                cxx, interface)
                  : fmt::format("{0} -fmodules-ts -x c++ -c tally.cppm && {0} -fmodules-ts -c bump.cpp && "
                                "{0} -fmodules-ts main.cpp tally.o bump.o",
                                cxx));
    CHECK(racing_variables(here.unravel("record -o t -- ./a.out")) ==
          std::set<std::string>{"racy_counter", "racy_fill"});
    CHECK(here.events("t", "fence").size() == 6);
}

TEST_CASE("a library that was built with _FORTIFY_SOURCE reaches the hooks, and keeps its checks") {
    const Workspace here;
    here.write("take.c", R"(
#include <poll.h>
#include <unistd.h>
int take(int descriptor, size_t count, size_t size) {
    struct pollfd watched[1] = {{descriptor, POLLIN, 0}};
    char bytes[4];
    return poll(watched, count, -1) == 1 && read(descriptor, bytes, size) == 1;
})");
    here.write("main.c", R"(
#include <pthread.h>
#include <unistd.h>
int take(int descriptor, size_t count, size_t size);
int ends[2], result;
void* give(void* unused) {
    result = 1;
    return write(ends[1], "!", 1) == 1 ? unused : ends;
}
int main(int count, char** unused) {
    pthread_t other;
    if (pipe(ends) != 0 || pthread_create(&other, 0, give, 0) != 0)
        return 2;
    const int status = !take(ends[0], 1, count == 1 ? 1 : 5) || result != 1;
    return pthread_join(other, 0) + status;
})");
    here.must("gcc -O2 -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2 -c take.c && unravel cc main.c take.o -o a");
    REQUIRE_THAT(here.must("nm take.o"), mentions("__read_chk") && mentions("__poll_chk"));
    here.check_correct("./a");
    CHECK(here.unravel("record -o t -- ./a overflow")["verdict"] != "ok");
    CHECK_THAT(here.shell("./a overflow").err, mentions("buffer overflow"));
}

} // namespace
} // namespace unravel::test
