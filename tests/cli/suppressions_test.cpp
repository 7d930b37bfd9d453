// ThreadSanitizer's suppressions.
#include "replay/races/suppressions.hpp"
#include "support/toolchains.hpp"
#include "support/workspace.hpp"

#include <random>
#include <regex>

namespace unravel::test {
namespace {

using Names = std::set<std::string>;

TEST_CASE("a pattern matches as the regular expression that it stands for") {
    std::mt19937 random(1);
    const auto some_of = [&](std::string_view letters) {
        std::string text;
        for (auto count = random() % 6; count > 0; --count)
            text += letters[random() % letters.size()];
        return text;
    };
    for (int trial = 0; trial < 2000; ++trial) {
        const std::string pattern = (trial % 2 == 0 ? "^" : "") + some_of("ab*") + (trial % 3 == 0 ? "$" : "");
        const std::string text = some_of("ab");
        CAPTURE(pattern, text);
        REQUIRE(replay::matches_pattern(pattern, text) ==
                std::regex_search(text, std::regex(std::regex_replace(pattern, std::regex(R"(\*)"), ".*"))));
    }
}

TEST_CASE("a suppression matches functions, files, modules and variables") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    const Workspace here;
    here.build("suppressed.cpp", toolchain);
    here.must("unravel record -o t -- ./suppressed");
    for (const auto& [line, left] : std::vector<std::pair<std::string, Names>>{
             {"race:count_hit", {"misses", "evictions"}},
             {"race:stats::Counter<*>::bump", {"evictions"}},
             {"race:^(anonymous namespace)::count_hit()$", {"misses", "evictions"}},
             {"race_top:count_hit", {"hits", "evictions"}},
             {"race_top:bump", {"evictions"}},
             {"race:stats::hits", {"misses", "evictions"}},
             {"race:programs/suppressed.cpp", {}},
             {"race:^suppressed$", {}},
             {"race:^main$", {}},
             {"deadlock:count_hit", {"hits", "evictions"}}}) {
        CAPTURE(toolchain, line);
        here.write("s", line);
        Names found;
        for (const std::string& name : racing_variables(here.unravel("show --suppressions s t")))
            found.insert(name.substr(name.rfind(':') + 1));
        CHECK(found == left);
    }
}

TEST_CASE("every command keeps to the suppressions, and says how many races each line hid") {
    const Workspace here;
    here.build("suppressed.cpp", {}, "-DOWN_SUPPRESSIONS");
    here.write("tsan.supp",
               "\xef\xbb\xbf# Counters.\r\n\r\n  race:count_*  # both\r\ncalled_from_lib:libfoo.so\r\nrace:absent");
    for (const std::string search : {"record -o t", "explore --runs 20", "verify", "verify --memory-model c11"}) {
        CAPTURE(search);
        const Json result = here.unravel(search + " --fail-on-race --suppressions tsan.supp -- ./suppressed");
        CHECK(result["verdict"] == "ok");
        CHECK(result["races"].empty());
        Json hidden;
        for (const Json& line : result.at("suppressions"))
            hidden[line["origin"].get<std::string>()] = line["races"];
        CHECK(hidden ==
              Json{{"tsan.supp:3", 1}, {"tsan.supp:4", 0}, {"tsan.supp:5", 0}, {"__tsan_default_suppressions:2", 1}});
        CHECK(here.unravel(search.substr(0, search.find(" -o")) + " -o u --fail-on-race -- ./suppressed")["verdict"] ==
              "race");
    }
    // The trace keeps them.
    CHECK_THAT(here.must("unravel replay t"), mentions("1  race:count_* (tsan.supp:3)"));
}

TEST_CASE("a line that is no suppression is named") {
    const Workspace here;
    const std::string line = GENERATE("Cache::insert", "std::vector", "race:", "race foo");
    here.write("s", "race:fine\n" + line + "\n");
    const Output output = here.shell("unravel explore --suppressions s -- " + built_sample("peterson"));
    CHECK(output.status == 2);
    CHECK_THAT(output.err, mentions("s:2: '" + line + "'"));
}

} // namespace
} // namespace unravel::test
