#include "support/toolchains.hpp"

#include "recorder/compiler/words.hpp"
#include "recorder/launcher/executable.hpp"

#include <cstdlib>

namespace unravel::test {

std::vector<std::string> compilers_to_try() {
    if (const char* named = std::getenv("UNRAVEL_TEST_COMPILERS"))
        return recorder::split_words(named);
    std::vector<std::string> chosen;
    for (const auto& [family, oldest, newest] : {std::tuple("gcc", 11, 14), std::tuple("clang", 14, 19)}) {
        std::vector<std::string> installed;
        for (int version = oldest; version <= newest; ++version)
            if (const std::string name = fmt::format("{}-{}", family, version); recorder::find_in_path(name))
                installed.push_back(name);
        chosen.push_back(installed.empty() ? family : installed.front());
        if (installed.size() > 1)
            chosen.push_back(installed.back());
    }
    return chosen;
}

std::vector<std::string> newest_compilers() {
    std::vector<std::string> newest;
    for (const std::string& compiler : compilers_to_try()) {
        if (!newest.empty() && is_clang(newest.back()) == is_clang(compiler))
            newest.pop_back();
        newest.push_back(compiler);
    }
    return newest;
}

bool is_clang(const std::string& compiler) {
    return compiler.starts_with("clang");
}

std::set<std::string> racing_variables(const Json& result) {
    std::set<std::string> variables;
    for (const Json& race : result.at("races")) {
        const std::string name = race.at("variable");
        variables.insert(name.substr(0, name.find_first_of(".[@")));
    }
    return variables;
}

void check_every_hook(const Workspace& here, const std::string& program) {
    const Json result = here.unravel("record -o t -- " + program);
    INFO(result);
    REQUIRE(result.at("verdict") == "ok");
    CHECK(racing_variables(result) == std::set<std::string>{"racy_copy", "racy_counter", "racy_fill", "racy_text"});
    CHECK(result.at("blind_spots").empty());
    CHECK(here.events("t", "fence").size() == 2);
    // The caller is only known from the hooks around functions.
    CHECK_THAT(here.must("unravel show t"), mentions("from work (every_hook.c:"));
    here.check_replay("t", "ok");
}

} // namespace unravel::test
