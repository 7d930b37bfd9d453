// What an explanation says besides its two lines: stacks, objects, memory that is gone, and what it leaves out.
#include "support/workspace.hpp"

#include <sstream>

namespace unravel::test {
namespace {

std::string explained_place(const std::string& mark) {
    return fmt::format("explained.cpp:{}", line_with("explained.cpp", mark));
}

TEST_CASE("explanations speak of the program's own objects, functions and checks") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("explained.cpp", toolchain);
    const auto explore = [&](const std::string& name) {
        return here.must("unravel explore --seed 1 --runs 100000 -o t -- ./explained " + name + " || true");
    };

    CHECK_THAT(explore("deadlock"), mentions("waits to lock savings->guard") &&
                                        mentions("from move_money (" + explained_place("// second lock")) &&
                                        mentions("allocated by main at " + explained_place("// first account")) &&
                                        mentions("*savings is Account#1"));
    CHECK_THAT(explore("use_after_free"), mentions("scans") && mentions("Parcel#1") &&
                                              mentions("freed by main at " + explained_place("// frees")));

    CHECK_THAT(explore("own_check"), mentions("Last before the failure, main read visits = 1"));
    const Json threads = here.unravel("show t")["threads"];
    CHECK(threads[1]["name"] == "Visitor");
    CHECK(threads[2]["name"] == "lambda");
    CHECK_THAT(here.must("unravel show t"),
               !mentions("use_count") && !mentions("single_threaded") && mentions("of the library's own"));
    CHECK_THAT(here.must("unravel show --all t"), mentions("use_count"));

    here.must("unravel record -o t -- ./explained dead_frame || true");
    CHECK_THAT(here.must("unravel events t"),
               mentions("wrote parcel.weight = 1 (") &&
                   mentions("wrote parcel.scans = 1, in a frame of send_parcel() that has returned"));

    CHECK_THAT(explore("broken_lock"), mentions("Data race on last_driver") && !mentions("race on wants_to_cross"));
    const Json races = here.unravel("show t")["races"];
    CHECK(races.front()["explained"] == false);
    CHECK(races.back()["explained"] == true);
    const std::string name(130, 'n');
    const std::string shown = here.must(fmt::format("cp t '{0} x' && unravel show '{0} x'", name));
    std::istringstream lines(shown);
    for (std::string line; std::getline(lines, line);)
        CHECK(line.size() <= 120);
    const std::size_t command = shown.find("unravel replay");
    CHECK(std::ranges::count(shown.substr(0, command), '\n') < 4);
    CHECK(here.shell(shown.substr(command, shown.find("\n\n") - command)).out.starts_with("mutual-exclusion"));
}

} // namespace
} // namespace unravel::test
