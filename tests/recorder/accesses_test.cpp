// What a trace says about each access: its value, its name and its line.
#include "replay/inspect/variable_path.hpp"
#include "support/workspace.hpp"

#include <set>

namespace unravel::test {
namespace {

/// The last such event on a variable whose name starts like this.
Json last_event(const std::vector<Json>& events, const std::string& kind, const std::string& variable) {
    for (auto event = events.rbegin(); event != events.rend(); ++event)
        if ((*event)["kind"] == kind && (*event)["variable"].get<std::string>().starts_with(variable))
            return *event;
    FAIL("there is no " << kind << " of " << variable);
    return {};
}

/// A variable's bytes, in hex, as the trace's writes leave them. Compilers may split a write in any way.
std::string written_bytes(const std::vector<Json>& events, const std::string& variable) {
    std::map<std::uint64_t, std::string> bytes;
    for (const Json& event : events) {
        if (event["kind"] != "write" || !event["variable"].get<std::string>().starts_with(variable))
            continue;
        const std::string hex = event["bytes"];
        for (std::size_t offset = 0; offset < hex.size() / 2; ++offset)
            bytes[event["address"].get<std::uint64_t>() + offset] = hex.substr(2 * offset, 2);
    }
    std::string all;
    for (const auto& [address, byte] : bytes)
        all += byte;
    return all;
}

TEST_CASE("struct copies, bit-fields, memset and every size are recorded with their values") {
    const Toolchain toolchain = GENERATE(from_range(all_toolchains()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("values.c", toolchain);
    REQUIRE(here.unravel("record -o t -- ./values")["verdict"] == "ok");
    const std::vector<Json> events = here.events("t");

    const std::string point = "010000000000000002000000000000000300000000000000";
    CHECK(written_bytes(events, "copy") == point);
    CHECK(std::ranges::any_of(events, [&](const Json& event) {
        return event["thread"] == 1 && event["kind"] == "read" && event["variable"] == "origin" &&
               event["bytes"] == point;
    }));
    CHECK(written_bytes(events, "page") == "0b" + std::string(2 * 39 * 8 - 2, '0') + "0c00000000000000");
    // level = -3 in bits 1 to 5, and code = 700 in bits 6 to 15.
    CHECK(written_bytes(events, "status").substr(0, 4) == "3aaf");
    CHECK_THAT(last_event(events, "write", "status")["text"], mentions("level=-3") && mentions("code=700"));
    CHECK(written_bytes(events, "filled") == "abababababababababababababababababababababababab");

    CHECK(last_event(events, "write", "one_byte")["value"] == -1);
    CHECK(last_event(events, "write", "two_bytes")["value"] == -2);
    CHECK(last_event(events, "write", "four_bytes")["value"] == -4);
    CHECK(last_event(events, "write", "four_bytes")["order"] == "volatile");
    CHECK(last_event(events, "write", "eight_bytes")["value"] == -8);
    CHECK(written_bytes(events, "sixteen_bytes") == "10000000000000000100000000000000");
    CHECK(last_event(events, "read", "real")["value"] == 2.5);

    const Json update = last_event(events, "rmw", "total");
    CHECK(update["previous"] == 5);
    CHECK(update["value"] == 15);
    CHECK(update["order"] == "acq_rel");
    here.check_replay("t", "ok");
}

TEST_CASE("fences are recorded at their lines, mfence too") {
    const Toolchain toolchain = GENERATE(from_range(all_toolchains()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("values.c", toolchain);
    here.unravel("record -o t -- ./values");
    const std::vector<Json> fences = here.events("t", "fence");
    REQUIRE(fences.size() == 3);
    CHECK(fences[0]["order"] == "release");
    CHECK(fences[0]["line"] == line_with("values.c", "atomic_thread_fence"));
    CHECK(fences[1]["order"] == "seq_cst");
    CHECK(fences[1]["line"] == line_with("values.c", "_mm_mfence"));
    CHECK(fences[2]["line"] == line_with("values.c", "\"mfence\""));
}

TEST_CASE("variables and threads have the names that the source gives them") {
    const Toolchain toolchain = GENERATE(from_range(all_toolchains()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("names.c", toolchain);
    REQUIRE(here.unravel("record -o t -- ./names")["verdict"] == "ok");

    std::set<std::string> names;
    for (const Json& event : here.events("t"))
        if (event["thread"] == 1 && event.contains("bytes"))
            names.insert(event["variable"].get<std::string>());

    // "mine" is not among them, since only one thread touches it.
    CHECK(names ==
          std::set<std::string>{"flag[1]", "grid[2][1]", "queue.head", "queue.head->key", "on_stack", "calls"});
    CHECK(here.unravel("show t")["threads"][1]["name"] == "toucher");
}

TEST_CASE("an event inside a library header has the user's line and the whole stack") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("samples/overdraft.cpp", toolchain);
    here.unravel("record -o t -- ./overdraft");
    const Json lock = here.events("t", "lock").at(0);
    CHECK(lock["variable"] == "account.mutex_");
    CHECK_THAT(lock["file"], mentions("samples/overdraft.cpp"));
    CHECK(lock["line"] == line_with("samples/overdraft.cpp", "std::lock_guard"));
    CHECK_THAT(lock["stack"].dump(), mentions("\"lock_guard\"") && mentions("\"balance\"") && mentions("\"pay\""));
}

TEST_CASE("a lost update is recorded with all its accesses, and replays to the same total") {
    const Workspace here;
    here.build("samples/lost_update.c");
    REQUIRE(here.unravel("record --runs 1000 -o t -- ./lost_update 100000")["verdict"] == "assertion");

    const trace::Trace trace = here.load("t");
    std::size_t accesses = 0;
    std::size_t stale_reads = 0;
    std::uint64_t counter = 0;
    for (trace::EventIndex index = 0; index < trace.size(); ++index) {
        const trace::Event& event = trace.event(index);
        if (trace.strings[trace.objects[event.object].name] != "counter")
            continue;
        accesses += event.thread != 0;
        if (trace.site(index).kind == trace::Kind::Write)
            counter = event.value;
        stale_reads += event.value != counter;
    }
    CHECK(accesses == 400'000);
    CHECK(stale_reads == 0);
    CHECK(counter < 200'000);
    CHECK(trace.standard_output == fmt::format("{}\n", counter));
    CHECK(here.shell("unravel replay t").out.starts_with(trace.standard_output + "assertion"));
    here.check_replay("t", "assertion");
}

TEST_CASE("a race that begins on private memory, late in a long run, fails under --fail-on-race") {
    const Workspace here;
    here.build("long_private.c");
    const std::string command = GENERATE("record", "explore --runs 1");
    const Json result = here.unravel(command + " --fail-on-race -o t -- ./long_private races_late");
    CHECK(result["verdict"] == "race");
    CHECK_THAT(result["message"], mentions("lone_flag"));
    here.check_replay("t", "race");
}

TEST_CASE("skipping private memory changes no verdict, and the trace still replays") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(toolchain);
    const Workspace here;
    here.build("long_private.c", toolchain);
    for (const auto& [name, verdict] : {std::pair("peeks", "ok"), {"uses_freed", "crash"}, {"spins", "deadlock"}}) {
        const Json result = here.unravel(fmt::format("record -o {0} -- ./long_private {0}", name));
        INFO(result);
        CHECK(result["verdict"] == verdict);
        CHECK(result["private_skipped"] == true);
        here.check_replay(name, verdict);
    }
    const trace::Trace peeks = here.load("peeks");
    std::set<std::uint64_t> seen_by_main;
    for (trace::EventIndex index = 0; index < peeks.size(); ++index)
        if (peeks.event(index).thread == 0 && replay::variable_name(peeks, index).starts_with("cells["))
            seen_by_main.insert(peeks.event(index).address);
    CHECK(seen_by_main.size() == 128);
    CHECK(here.unravel("record -o t -- ./long_private peeks_at_sleeper")["verdict"] == "ok");
}

TEST_CASE("a recording that is written while it runs has its names and counts") {
    const Workspace here;
    here.must(fmt::format("unravel c++ -std=c++20 -O2 '{}' -o map",
                          source_path("tests/bench/programs/striped_map.cpp").string()));
    const Json recorded = here.unravel("record -o t -- ./map 150000");
    CHECK(recorded["verdict"] == "ok");
    trace::Trace trace = here.load("t");
    trace.recount();
    CHECK(recorded["preemptions"] == trace.outcome.preemptions);
    CHECK(std::none_of(trace.objects.begin() + 1, trace.objects.end(),
                       [](const trace::Object& object) { return object.name == 0; }));
    here.check_replay("t", "ok");
}

} // namespace
} // namespace unravel::test
