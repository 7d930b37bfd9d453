#include "proto/reader.hpp"
#include "proto/writer.hpp"
#include "recorder/launcher/executable.hpp"
#include "replay/inspect/variable_path.hpp"
#include "replay/schedule/replay.hpp"
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

TEST_CASE("explore finds bugs among a hundred threads, and after thousands of irrelevant events") {
    const Workspace here;
    here.build("rare.c");
    for (const std::string name : {"half_done", "two_stages", "late_relay", "relay_in_a_crowd"}) {
        CAPTURE(name);
        CHECK(here.unravel("explore --runs 3000 -- ./rare " + name)["verdict"] == "assertion");
    }
}

TEST_CASE("each strategy finds a rare order, the same one for any number of jobs and on either engine") {
    const std::string strategy = GENERATE("walk", "pos", "pct", "surw", "race", "all");
    CAPTURE(strategy);
    const Workspace here;
    here.build("rare.c");
    const auto explore = [&](const std::string& options) {
        return here.unravel(
            fmt::format("explore --runs 20000 --seed 3 --strategy {} {} -- ./rare early_relay", strategy, options));
    };
    const Json first = explore("-o a");
    CHECK(first["verdict"] == "assertion");
    CHECK(explore("-o b --jobs 3")["runs"] == first["runs"]);
    CHECK(explore("-o c --jobs 2 --no-snapshots")["runs"] == first["runs"]);
    CHECK(here.unravel("diff a b")["same"] == true);
    CHECK(here.unravel("diff a c")["same"] == true);
}

TEST_CASE("runs are made on snapshots where the program allows it, and are judged the same where not") {
    const Workspace here;
    here.build("state_spaces.c");
    const Json mapping = here.unravel("explore --runs 500 -- ./state_spaces own_memory");
    CHECK(mapping["verdict"] == "ok");
    CHECK(mapping["runs_on_snapshots"] > 400);
    const Json writing = here.unravel("explore --runs 100 -- ./state_spaces files");
    CHECK(writing["verdict"] == "ok");
    CHECK(writing["runs_on_snapshots"] == 0);
    CHECK(!mapping.contains("obstacle_to_snapshots"));
    CHECK_THAT(writing.value("obstacle_to_snapshots", ""), mentions("state_spaces.c:"));
}

TEST_CASE("a search that gives up its snapshots names the system call") {
    const Workspace here;
    here.write("a.c",
               "#include <pthread.h>\n#include <sys/stat.h>\n"
               "static void* mask(void* unused) { umask(022); return unused; }\n"
               "int main(void) { pthread_t other; pthread_create(&other, 0, mask, 0); pthread_join(other, 0); }\n");
    here.must("unravel cc a.c -o a");
    CHECK_THAT(here.must("unravel explore --runs 100 -- ./a"), mentions("the system call umask"));
}

TEST_CASE("on snapshots, the first run with a race is the one that the traces show") {
    const Workspace here;
    here.build("rare_races.c");
    int found_late = 0;
    int passed = 0;
    for (int program = 0; program < 42; ++program) {
        CAPTURE(program);
        const auto explore = [&](const std::string& options) {
            return here.unravel(
                fmt::format("explore --fail-on-race --seed 1 --runs 150 -o t {} -- ./rare_races {}", options, program));
        };
        const Json screened = explore("");
        const Json traced = explore("--no-snapshots");
        CHECK(screened["verdict"] == traced["verdict"]);
        CHECK(screened["runs"] == traced["runs"]);
        // The first eight runs are the survey, which has traces anyway.
        found_late += screened["verdict"] == "race" && screened["runs"] > 8 ? 1 : 0;
        if (screened["verdict"] == "ok") {
            ++passed;
            CHECK(screened["runs_on_snapshots"] > 130);
        }
    }
    CHECK(found_late >= 5);
    CHECK(passed >= 10);
}

TEST_CASE("shards split the runs with no overlap") {
    const Workspace here;
    here.build("rare.c");
    const std::uint64_t failing = here.unravel("explore --runs 20000 -- ./rare early_relay")["failing_run"];
    REQUIRE(failing > 8);
    std::uint64_t runs = 0;
    for (std::uint64_t shard = 1; shard <= 3; ++shard) {
        const Json result =
            here.unravel(fmt::format("explore --runs {} --shard {}/3 -- ./rare early_relay", failing, shard));
        CHECK(result.value("failing_run", 0U) == (failing % 3 == shard % 3 ? failing : 0));
        runs += result["runs"].get<std::uint64_t>();
    }
    CHECK(runs == failing);
    CHECK_THAT(here.shell("unravel explore --shard 4/3 -- ./rare").err, mentions("K from 1 to N"));
}

TEST_CASE("the manual's GNU Parallel command stops at the first failure and keeps its trace") {
    const std::string page = trace::read_file(source_path("docs/explore.md")).value();
    const std::size_t start = page.find("\nparallel ");
    REQUIRE(start != std::string::npos);
    const Workspace here;
    here.build("samples/lost_update.c");
    const Output output = here.shell("mv lost_update program && export HOME=$PWD" +
                                     page.substr(start, page.find("\n```", start) - start));
    INFO(output.out << output.err);
    CHECK(output.status == 1);
    here.check_replay(here.must("ls shard-*.unravel | head -1 | tr -d '\\n'"), "assertion");
}

TEST_CASE("a terminal shows the runs, the rate and the time left") {
    const std::string command = "unravel explore --runs 1000000000000 --timeout 2 -- " + built_sample("peterson");
    const Workspace here;
    here.write("command", command);
    CHECK_THAT(here.shell("script -qec 'sh command' /dev/null").out, mentions("a second") && mentions("left"));
}

TEST_CASE("an old schedule shows whether a change is a fix") {
    const Workspace here;
    here.build("rare.c");
    here.unravel("explore --runs 3000 -o old -- ./rare half_done");
    const std::string source = trace::read_file(source_path("tests/programs/rare.c")).value();
    const auto check_with = [&](const std::string& stores) {
        const std::string old_stores = "first_half = 1;\n    second_half = 1;";
        here.write("changed.c", "#include <stdatomic.h>\natomic_int moves_the_rest[100] = {1};\n" +
                                    std::string(source).replace(source.find(old_stores), old_stores.size(), stores));
        here.must(fmt::format("unravel cc -O2 -I '{}' changed.c -o changed", source_path("tests/programs").string()));
        return here.unravel("explore --runs 30 --from old -- ./changed half_done");
    };
    CHECK(check_with("first_half = 1; ++moves_the_rest[9]; second_half = 1;")["runs"] == 1);
    CHECK(check_with("second_half = 1; first_half = 1;")["verdict"] == "ok");
}

const char* const stored_schedule = "samples/textbook/eisenberg_mcguire_8.unravel";

TEST_CASE("in the stored schedule of Eisenberg-McGuire, the turn jumps from 0 to 5 to 7") {
    const Workspace here;
    const Json result =
        here.unravel(fmt::format("explore --runs 1 --from '{}' --followed t -- {}",
                                 source_path(stored_schedule).string(), built_sample("textbook/eisenberg_mcguire_8")));
    CHECK(result["verdict"] == "ok");
    std::vector<int> scanned;
    std::vector<int> turns;
    std::vector<int> entries;
    for (const Json& event : here.events("t")) {
        const int peer = event["thread"].get<int>() - 1;
        if (event["kind"] == "read" && event["variable"] == fmt::format("state[{}]", peer - 1) &&
            event["stack"][0]["function"] == "wait_for_those_ahead" && entries.empty())
            scanned.push_back(peer);
        if (event["kind"] == "write" && event["variable"] == "turn" && turns.size() < 2)
            turns.push_back(event["value"]);
        if (event["kind"] == "enter" && turns.size() < 2)
            entries.push_back(peer);
    }
    CHECK(scanned == std::vector{7, 5, 3, 1});
    CHECK(entries == std::vector{5});
    CHECK(turns == std::vector{5, 7});
}

// Run this by name after changing the sample.
TEST_CASE("write the stored schedule of Eisenberg-McGuire", "[.]") {
    const Workspace here;
    here.build("samples/textbook/eisenberg_mcguire_8.c");
    recorder::Launcher launcher(recorder::identify_program({here.path("eisenberg_mcguire_8")}).value());
    const trace::Trace plain = launcher.run_to_trace({}, {}).value();
    const auto until = [&](trace::ThreadId peer, trace::Kind kind, const std::string& variable, std::uint64_t count) {
        const auto use = replay::find_before(
            plain.size(), [&](trace::EventIndex index) { return replay::variable_name(plain, index) == variable; });
        return recorder::Segment{peer + 1, recorder::Segment::Until::Landmark, kind, false,
                                 count,    plain.event(use.value()).address,   1000};
    };
    recorder::Script script{{{.until = recorder::Segment::Until::Landmark, .then_until_wait = true}}, plain.threads};
    for (const trace::ThreadId peer : {7, 5, 3, 1})
        script.segments.push_back(until(peer, trace::Kind::Read, fmt::format("state[{}]", peer - 1), 1));
    script.segments.push_back(until(5, trace::Kind::Write, "state[5]", 2));

    trace::Trace trace = launcher.run_to_trace({.script = script}, {}).value();
    trace.program.path = trace.program.arguments[0] = "eisenberg_mcguire_8";
    trace.program.directory = ".";
    for (std::string& text : trace.strings)
        if (text.starts_with(source_path("").string()))
            text.erase(0, source_path("").string().size());
    REQUIRE(trace::save(trace, source_path(stored_schedule)));
}

} // namespace

} // namespace unravel::test
