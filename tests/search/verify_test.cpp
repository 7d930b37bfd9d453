#include "recorder/launcher/executable.hpp"
#include "replay/explain/findings.hpp"
#include "replay/verify/verify.hpp"
#include "support/workspace.hpp"

#include <fstream>
#include <sstream>

namespace unravel::test {
namespace {

using Row = std::vector<std::string>;

/// The rows of the page's tables whose first cell names a sample.
std::vector<Row> rows_of_algorithms_page() {
    std::ifstream page(source_path("docs/algorithms.md"));
    std::vector<Row> rows;
    for (std::string line; std::getline(page, line);) {
        if (!line.starts_with("| `"))
            continue;
        std::erase_if(line, [](char next) { return next == '`' || next == ' ' || next == '*'; });
        std::istringstream cells(line.substr(1));
        rows.emplace_back();
        for (std::string cell; std::getline(cells, cell, '|');)
            rows.back().push_back(cell);
    }
    return rows;
}

TEST_CASE("the table of algorithms is what verify prints, for every sample") {
    const Workspace here;
    std::set<std::string> listed{"eisenberg_mcguire_8"};
    for (const Row& row : rows_of_algorithms_page()) {
        const Json result = here.unravel(
            fmt::format("verify --memory-model {} -o t -- {}", row.at(1), built_sample("textbook/" + row[0])));
        Row actual{row[0], row[1], result["verdict"]};
        for (const char* key : {"mutual_exclusion", "no_deadlock", "no_livelock", "no_starvation"})
            actual.push_back(result["requirements"][key] == "unknown" ? "" : result["requirements"][key]);
        const Json bypass = result.value("max_bypass", Json(""));
        actual.push_back(bypass.is_string() ? bypass.get<std::string>() : bypass.dump());
        CHECK(actual == row);
        if (result["verdict"] != "ok")
            here.check_replay("t", result["verdict"]);
        listed.insert(row[0]);
    }
    std::set<std::string> samples;
    for (const auto& file : std::filesystem::directory_iterator(source_path("samples/textbook")))
        if (file.path().extension().string().starts_with(".c"))
            samples.insert(file.path().stem());
    CHECK(listed == samples);
}

TEST_CASE("verify lists what a program can print") {
    const auto [name, outcomes] =
        GENERATE(table<std::string, std::set<std::string>>({{"bank_race", {"800\n", "1100\n", "1300\n"}},
                                                            {"bank_locked", {"1100\n"}},
                                                            {"counter_race", {"4\n", "5\n", "6\n"}},
                                                            {"echo_shared", {"aa\n", "ab\n", "bb\n"}},
                                                            {"ticket_lock", {"early late\n", "late early\n"}}}));
    CHECK(Workspace().unravel("verify -- " + built_sample("textbook/" + name))["outcomes"] == Json(outcomes));
}

TEST_CASE("verify judges C and C++ alike at every level of optimisation") {
    const Toolchain toolchain = GENERATE(from_range(all_toolchains()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("samples/textbook/ticket_lock.cpp", toolchain);
    here.build("samples/textbook/swap_lock.c", toolchain);
    here.build("state_spaces.c", toolchain);
    here.build("scratch_static.c", toolchain);
    CHECK(here.unravel("verify -- ./scratch_static")["outcomes"] == Json{"aa", "ab", "bb"});
    const Json result = here.unravel("verify -- ./ticket_lock");
    INFO(result);
    CHECK(result["verdict"] == "ok");
    CHECK(result["max_bypass"] == 1);
    CHECK(here.unravel("verify -- ./swap_lock")["verdict"] == "starvation");
    CHECK(here.unravel("verify -- ./state_spaces own_memory")["outcomes"] == Json{"1", "2"});
    CHECK(here.unravel("record -o t -- ./state_spaces shared_local")["races"].size() == 2);
}

TEST_CASE("a livelock is a short stem and a cycle, which show explains") {
    const Workspace here;
    const std::string program = built_sample("textbook/polite_backoff");
    const Json result = here.unravel("verify -o t -- " + program);
    CHECK(result["events"] < 25);
    const std::vector<Json> events = here.events("t");
    std::set<int> writers;
    for (std::size_t index = result["cycle"]["start"]; index < events.size(); ++index)
        if (events[index]["kind"] == "write")
            writers.insert(events[index]["thread"].get<int>());
    CHECK(writers == std::set{1, 2});
    CHECK_THAT(here.must("unravel show t"), mentions("repeat for ever") && mentions("In each round, T1"));
    CHECK(here.unravel("bisect t")["verdict"] == "livelock");

    const Json safe = here.unravel("verify --safety-only -- " + program);
    CHECK(safe["verdict"] == "ok");
    CHECK(safe["requirements"]["no_livelock"] == "unknown");
    CHECK(!safe.contains("max_bypass"));
}

TEST_CASE("strict alternation is explained as waiting for a thread that does not want in") {
    const Json result = Workspace().unravel("verify -- " + built_sample("textbook/strict_alternation"));
    CHECK_THAT(result["explanation"][0], mentions("which does not want in"));
}

TEST_CASE("endless loops close, even if they print and allocate") {
    const Workspace here;
    here.build("state_spaces.c");
    const Json result = here.unravel("verify -- ./state_spaces endless");
    CHECK(result["verdict"] == "ok");
    CHECK(result["outcomes"].empty());
    CHECK(here.unravel("verify -o t -- ./state_spaces missed_beside_heartbeat")["verdict"] == "deadlock");
    here.check_replay("t", "deadlock");
}

TEST_CASE("what verify has not covered is never ok, and it says why") {
    const auto [command, reason] = GENERATE(table<std::string, std::string>({
        {"--max-states 20000 -- ./state_spaces growing", "keeps growing"},
        {"--max-memory 4M -- ./state_spaces growing", "--max-memory"},
        {"--timeout 0.2 -- ./state_spaces growing", "time limit"},
        {"-- ./state_spaces files", "cannot undo"},
        {"-- ./state_spaces clock_reader", "reads a clock"},
        {"-- ./state_spaces returned_struct", "an access with no hook at state_spaces.c:"},
    }));
    const Workspace here;
    here.build("state_spaces.c");
    const Json result = here.unravel("verify " + command);
    INFO(result);
    CHECK(result["verdict"] == "unfinished");
    CHECK(result["complete"] == false);
    CHECK(result["requirements"]["no_deadlock"] == "unknown");
    CHECK_THAT(result["message"], mentions(reason));
}

TEST_CASE("verify still finds the bug in a program that it cannot follow") {
    const Workspace here;
    here.build("state_spaces.c");
    here.build("hoisted.c");
    CHECK(here.unravel("verify -- ./state_spaces lost_beside_files")["verdict"] == "assertion");
    CHECK_THAT(here.unravel("verify -- ./hoisted")["explanation"].dump(), mentions("needs to be atomic"));
}

TEST_CASE("a move is not taken for known when it reads another thread's stack unseen") {
    const Workspace here;
    here.build("stack_reader.c");
    CHECK(here.unravel("verify -- ./stack_reader")["outcomes"] == Json{"a", "b", "c"});
}

TEST_CASE("the reductions keep verdicts, outcomes and bypass bounds") {
    const auto [name, model] =
        GENERATE(table<std::string, trace::MemoryModel>({{"bakery_2", trace::MemoryModel::Sc},
                                                         {"bakery_no_choosing", trace::MemoryModel::Sc},
                                                         {"dekker", trace::MemoryModel::Sc},
                                                         {"disable_interrupts", trace::MemoryModel::Sc},
                                                         {"echo_shared", trace::MemoryModel::Sc},
                                                         {"polite_backoff", trace::MemoryModel::Sc},
                                                         {"producer_consumer_counting", trace::MemoryModel::Sc},
                                                         {"set_then_check", trace::MemoryModel::Sc},
                                                         {"test_and_set", trace::MemoryModel::Sc},
                                                         {"peterson_fenced", trace::MemoryModel::Tso},
                                                         {"peterson_volatile", trace::MemoryModel::Tso},
                                                         {"message_passing_ordered", trace::MemoryModel::C11}}));
    const bool safety_only = GENERATE(false, true);
    CAPTURE(name, safety_only);
    const Workspace here;
    here.must("cp " + built_sample("textbook/" + name) + " program");
    auto program = recorder::identify_program({here.path("program")});
    REQUIRE(program);
    program->rules.memory_model = model;
    recorder::Launcher launcher(*program);
    const auto reduced = replay::verify(launcher, {.safety_only = safety_only}, {});
    auto full = replay::verify(launcher, {.safety_only = safety_only, .reduces = false}, {});
    REQUIRE((reduced && full));
    CHECK(reduced->verdict != trace::Verdict::Unfinished);
    CHECK(reduced->verdict == full->verdict);
    CHECK(reduced->findings.states < std::exchange(full->findings.states, reduced->findings.states));
    CHECK(reduced->findings == full->findings);
    CHECK(reduced->outcomes.value_or(replay::Outcomes{}).texts == full->outcomes.value_or(replay::Outcomes{}).texts);
}

} // namespace

} // namespace unravel::test
