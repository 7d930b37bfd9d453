// The product as it is shipped.
#include "support/workspace.hpp"

#include <unistd.h>

namespace unravel::test {

namespace {

/// As a user who is not root, with nothing of the build in reach of PATH.
std::string as_user(const Workspace& here, const std::string& prefix, const std::string& script) {
    here.write("script", script);
    return here.must(fmt::format("chmod -R a+rX . && mkdir -p home && chmod 777 home && cd home && {} env -i "
                                 "HOME=\"$PWD\" PATH=\"{}/bin:/usr/bin:/bin\" bash -e ../script",
                                 ::geteuid() == 0 ? "setpriv --reuid=nobody --regid=nogroup --clear-groups" : "",
                                 here.path(prefix).string()));
}

void write_project(const Workspace& here, const std::string& how_to_find) {
    here.must(fmt::format("mkdir project && cp '{}' '{}' project", source_path("samples/peterson.c").string(),
                          source_path("samples/overdraft.cpp").string()));
    here.write("project/CMakeLists.txt", R"(cmake_minimum_required(VERSION 3.22)
project(bank C CXX)
set(CMAKE_CXX_STANDARD 20)
enable_testing()
)" + how_to_find + R"(
add_executable(peterson peterson.c)
add_executable(ordinary peterson.c)
add_executable(overdraft overdraft.cpp)
target_link_libraries(ordinary Unravel::header)
unravel_instrument(peterson)
unravel_instrument(overdraft KEEP_CALLS)
unravel_add_test(peterson MODE verify)
unravel_add_test(NAME "two customers" COMMAND overdraft RUNS 5000 SEED 2)
)");
}

const std::string use_of_project = R"(
cmake -G Ninja -S ../project -B build >/dev/null
cmake --build build -j2 >/dev/null
build/ordinary
ctest --test-dir build || true
ls build/unravel-traces
unravel=$(command -v unravel || echo build/_deps/unravel-build/bin/unravel)
$unravel bisect build/unravel-traces/two_customers.unravel -o small || true
$unravel report small -o -
)";

void check_project(const std::string& output) {
    CHECK_THAT(output, mentions("1 tests failed out of 2") && mentions("- two customers (Failed)"));
    CHECK_THAT(output, mentions("\ntwo_customers.html\ntwo_customers.md\ntwo_customers.unravel\n") &&
                           !mentions("peterson.unravel"));
    CHECK_THAT(output, mentions("swapped, the run passes") && mentions("### assertion: "));
}

TEST_CASE("the packages work from anywhere, for a user who is not root") {
    const Workspace here;
    here.must(fmt::format("cpack --config {} -B packages && for each in packages/*.deb; do dpkg-deb -x $each root; "
                          "done && mv root/usr 'moved here'",
                          built_sample("../CPackConfig.cmake")));
    CHECK_THAT(here.must("dpkg-deb -f packages/unravel_*.deb Depends"),
               mentions("gcc | clang") && mentions("libprotobuf") && mentions("libzydis") && !mentions("qt"));
    CHECK_THAT(here.must("dpkg-deb -c packages/unravel_*.deb"), !mentions("unravel-gui"));
    const std::string output = as_user(here, "moved here", R"sh(
        prefix=$(dirname "$(command -v unravel)")/..
        test "$(id -u)" != 0
        unravel-cc -O1 "$prefix/share/unravel/samples/check_then_set.c" -o lock
        unravel record --runs 100000 -o t -- ./lock || test $? = 1
        unravel bisect t -o small || test $? = 1
        unravel report small -o small.md
        cat small.md
        MANWIDTH=200 man --warnings -l "$prefix/share/man/man1/unravel.1.gz" 2>&1
        source "$prefix/share/bash-completion/completions/unravel"
        for line in 'unravel bi' 'unravel pack --with' 'unravel verify --memory-model t'; do
            read -ra COMP_WORDS <<<"$line"
            COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
            _unravel unravel
            echo "bash: ${COMPREPLY[*]}"
        done
        zsh -f -c '_describe() { print -l zsh: ${(P)2} }; words=(unravel pack -); CURRENT=3; PREFIX=-; source $1' zsh "$prefix/share/zsh/site-functions/_unravel"
    )sh");
    CHECK_THAT(output, mentions("### mutual-exclusion: ") && mentions("while (flag[1 - me]) {"));
    CHECK_THAT(output, mentions("unravel pack lock.unravel -o lock.zip") && !mentions("warning"));
    CHECK_THAT(output,
               mentions("bash: bisect\nbash: --with-program\nbash: tso\n") && mentions("\n--no-source:Leave out"));
    if (std::filesystem::exists(here.path("moved here/bin/unravel-gui"))) {
        CHECK_THAT(here.must("dpkg-deb -f packages/unravel-gui_*.deb Depends"),
                   mentions("unravel (= ") && mentions("libqt6widgets"));
        CHECK(here.must("desktop-file-validate 'moved here/share/applications/unravel.desktop'").empty());
        as_user(here, "moved here", "unravel gui small --screenshot shot.png");
    }
}

TEST_CASE("a CMake project finds the installed tree") {
    const Workspace here;
    here.must(fmt::format("cmake --install {} --prefix first && mv first second", built_sample("..")));
    write_project(here, "find_package(Unravel REQUIRED)");
    check_project(as_user(here, "second", use_of_project));
}

TEST_CASE("a CMake project fetches unravel from a git URL") {
    const Workspace here;
    here.must(fmt::format("mkdir origin && (cd '{}' && cp -r CMakeLists.txt cli proto recorder replay '{}') && cd "
                          "origin && git init -qb main && git add . && "
                          "git -c user.name=test -c user.email=test@invalid commit -qm all",
                          source_path("").string(), here.path("origin").string()));
    write_project(here, fmt::format("include(FetchContent)\nFetchContent_Declare(unravel GIT_REPOSITORY file://{} "
                                    "GIT_TAG main)\nFetchContent_MakeAvailable(unravel)",
                                    here.path("origin").string()));
    // The repository belongs to whoever runs the tests.
    check_project(as_user(here, "nothing", "git config --global safe.directory '*'" + use_of_project));
}

TEST_CASE("every command's help has an example, and colour honours NO_COLOR") {
    const Workspace here;
    std::istringstream commands(here.must("unravel --help | sed -n '/^For example/q; s/^  \\([a-z+]*\\) .*/\\1/p'"));
    int count = 0;
    for (std::string command; commands >> command; ++count)
        if (const Output help = here.shell("unravel " + command + " --help"); command != "gui" || help.status == 0)
            CHECK_THAT(help.out, mentions("Example:\n  unravel " + command));
    CHECK(count >= 16);

    const std::string show = fmt::format("unravel show {}", source_path("tests/fixtures/format-1.unravel").string());
    CHECK_THAT(here.must(fmt::format("TERM=xterm NO_COLOR= script -qc '{}' /dev/null", show)),
               mentions("\x1b[1;31mmutual-exclusion\x1b[0m"));
    CHECK_THAT(here.must(fmt::format("TERM=xterm NO_COLOR=1 script -qc '{}' /dev/null", show)),
               mentions("mutual-exclusion") && !mentions("\x1b"));
}

} // namespace

} // namespace unravel::test
