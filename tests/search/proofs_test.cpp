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

TEST_CASE("a local that is used after its function has returned is a crash, and one that is alive is none") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    const Workspace here;
    here.build("frames.c", toolchain);
    for (const std::string name :
         {"returns_early", "frame_is_reused", "thread_has_finished", "signals_too_late", "waits_on_old_frame"}) {
        for (const std::string method : {"verify", "explore"}) {
            CAPTURE(toolchain, name, method);
            // A new frame hides the old one from explore.
            if (name == "frame_is_reused" && method == "explore")
                continue;
            const Json result = here.unravel(fmt::format("{} -o t -- ./frames {}", method, name));
            CHECK(result["verdict"] == "crash");
            CHECK_THAT(result["message"], mentions("had returned"));
            here.check_replay("t", "crash");
        }
    }
    for (const std::string name : {"waits_for_the_copy", "lends_alloca", "signals_in_time"}) {
        CAPTURE(toolchain, name);
        CHECK(here.unravel("verify -- ./frames " + name)["verdict"] == "ok");
        CHECK(here.unravel("explore --runs 200 -- ./frames " + name)["verdict"] == "ok");
    }
    // A recording cannot tell, so its replay must not either.
    here.unravel("record -o t -- ./frames thread_has_finished");
    here.check_replay("t", "ok");
}

TEST_CASE("an access with no hook is named if it races, and is no obstacle to a proof if it does not") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    const Workspace here;
    here.build("no_hook.c", toolchain);
    const auto place = [](const std::string& text) {
        return fmt::format("no hook at no_hook.c:{}", line_with("no_hook.c", text));
    };
    const std::vector<std::array<std::string, 3>> cases{{"library_store", "sc", place("// unseen store")},
                                                        {"library_store", "tso", place("// unseen store")},
                                                        {"library_load", "sc", place("// unseen load")},
                                                        {"bit_fields", "sc", "no hook"},
                                                        {"large_copy", "sc", "can tear"},
                                                        {"static_result", "sc", "no hook"},
                                                        {"own_stack", "sc", "no hook"},
                                                        {"weakly_published", "c11", "no hook"}};
    for (const auto& [name, model, words] : cases) {
        CAPTURE(toolchain, name, model);
        const std::string command = fmt::format("verify --memory-model {} -o t -- ./no_hook {}", model, name);
        // Where the compiler leaves a place to switch, the failure itself is found.
        if (const Json result = here.unravel(command); result["verdict"] != "assertion") {
            CHECK(result["verdict"] == "unfinished");
            CHECK_THAT(result["message"], mentions(words));
        }
        CHECK_THAT(here.shell("CAREFUL=1 unravel " + command).out, mentions("ok: Nothing fails"));
    }
}

TEST_CASE("verify proves a program that keeps the C++ library's containers under a lock, and says what it assumed") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("guarded_containers.cpp", toolchain);
    for (const std::string model : {"sc", "c11"})
        CHECK_THAT(here.shell("unravel verify --memory-model " + model + " -- ./guarded_containers").out,
                   mentions("ok: Nothing fails") && mentions("\nIt assumes that "));
    const Json crowd = here.unravel("verify -- ./guarded_containers crowd");
    CHECK(crowd["verdict"] == "ok");
    CHECK(crowd["states"] < 1000);
    CHECK_THAT(crowd["assumptions"].dump(), mentions("interchangeable"));
}

TEST_CASE("verify leaves out orders that make no difference, and none that does") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    const Workspace here;
    here.build("orders.c", toolchain);
    const std::vector<std::array<std::string, 2>> cases{
        {"equal_workers", "ok"},           {"separate_groups", "ok"},
        {"behind_a_cycle", "assertion"},   {"behind_growth", "assertion"},
        {"joins_one_twin", "assertion"},   {"twins_with_results", "assertion"},
        {"twins_that_ask", "assertion"},   {"through_the_library", "assertion"},
        {"polls_for_nothing", "deadlock"}, {"worker_polls_in_vain", "deadlock"},
        {"watches_for_ever", "ok"},        {"frees_large_block", "crash"}};
    for (const auto& [name, verdict] : cases) {
        CAPTURE(toolchain, name);
        const Json result = here.unravel("verify -o t -- ./orders " + name);
        CHECK(result["verdict"] == verdict);
        // A failure that only the random schedules find comes with the reason why the search did not.
        CHECK(result["gaps"].empty());
        if (verdict == "ok")
            CHECK(result["states"] < 1000);
    }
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
