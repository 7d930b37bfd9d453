// An ok from verify covers data races and the lives of locks and memory.
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

TEST_CASE("verify finds races and uses of what is gone in any state, and flags no correct program") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    const Workspace here;
    here.build("proofs.c", toolchain);
    const std::vector<std::array<std::string, 4>> cases{
        {"released", "--memory-model c11", "ok", ""},
        {"relaxed", "--memory-model c11", "race", "data race on payload"},
        {"relaxed", "--memory-model c11 --allow-races", "ok", "But there is a data race on payload"},
        {"rare_race", "", "ok", "But there is a data race on payload"},
        {"rare_race", "--fail-on-race", "race", "data race on payload"},
        {"rare_race", "--fail-on-race --memory-model tso", "race", "data race on payload"},
        {"rare_race", "--memory-model c11", "race", "data race on payload"},
        {"spin_lock", "--memory-model c11", "ok", ""},
        {"spin_lock", "--fail-on-race", "ok", ""},
        {"strong_lock", "--memory-model c11", "ok", ""},
        {"dead_mutex", "", "crash", "after main destroyed it"},
        {"dead_semaphore", "", "crash", "after main destroyed it"},
        {"busy_condition", "", "deadlock|crash", ""},
        {"renewed_condition", "--memory-model c11", "ok", ""},
        {"same_address", "", "assertion", ""},
        {"formatted", "", "assertion", "turn == 0"},
        {"unmapped", "", "crash", "SIGSEGV"},
    };
    for (const auto& [name, options, verdicts, words] : cases) {
        CAPTURE(toolchain, name, options);
        const Json result = here.unravel(fmt::format("verify {} -o t -- ./proofs {}", options, name));
        const std::string verdict = result["verdict"];
        CHECK_THAT(verdicts, mentions(verdict));
        CHECK_THAT(result["message"], mentions(words));
        if (verdict != "ok")
            here.check_replay("t", verdict);
        else
            CHECK(result["races"].empty() == words.empty());
    }
    CHECK(here.unravel("explore --memory-model c11 --fail-on-race --runs 300 -- ./proofs spin_lock")["verdict"] ==
          "ok");
    CHECK_THAT(here.shell("unravel verify --fail-on-race --allow-races -- ./proofs released").err,
               mentions("contradict"));
}

TEST_CASE("fences advises the order that removes a race") {
    const Workspace here;
    here.build("proofs.c");
    const Json result = here.unravel("fences --memory-model c11 -- ./proofs relaxed");
    CHECK(result["proved"] == true);
    REQUIRE(result["fences"].size() == 1);
    CHECK(result["fences"][0]["change"] == "release");
    CHECK(result["fences"][0]["line"] == line_with("proofs.c", "// weak store"));
}

} // namespace
} // namespace unravel::test
