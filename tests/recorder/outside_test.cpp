// What comes from files, sockets and other processes is in the trace, and a replay leaves them all alone.
#include "proto/writer.hpp"
#include "support/workspace.hpp"

#include <csignal>

namespace unravel::test {
namespace {

constexpr const char* give_files = "mkdir -p given/deep && printf first >given/one && printf second >given/two && "
                                   "printf third >given/deep/three && ln -s one given/link && "
                                   "ln -s deep given/shortcut && ln -s nowhere given/dangling";
constexpr const char* list_files = "find . ! -name '.*' ! -name t -printf '%p %s %T@\\n' | sort";

std::string verdict_of(const Json& result) {
    return result.at("verdict").get<std::string>();
}

/// Records one case of network.c while another, which is not recorded, talks to it.
std::string record_with_partner(const Workspace& here, const std::string& recorded, const std::string& partner) {
    here.must("rm -f port");
    const Output output = here.shell(fmt::format(
        "timeout 60 ./network {} >/dev/null & partner=$!; unravel record --json -o t -- ./network {}; wait $partner",
        partner, recorded));
    return verdict_of(Json::parse(output.out));
}

/// The number of the first event that is on a line with this text.
int event_on(const Workspace& here, const std::string& source, const std::string& text, const std::string& kind,
             int from = 0) {
    const int line = line_with(source, text);
    for (const Json& event : here.events("t", kind))
        if (event.at("line") == line && event.at("index") >= from)
            return event.at("index").get<int>();
    FAIL("no event is on the line with " << text);
    return -1;
}

TEST_CASE("a run replays whether its files are gone, changed or left behind, and touches none") {
    for (const std::string name : {"reads_what_is_given", "changes_what_is_given", "uses_links", "meets_foreign_lock",
                                   "uses_temporary_names", "shares_files_with_children"}) {
        CAPTURE(name);
        const Workspace here;
        here.build("outside/files.c");
        here.must(give_files);
        const Json recorded = here.unravel("record -o t -- ./files " + name);
        CHECK(verdict_of(recorded) == "ok");
        CHECK(recorded.at("blind_spots").empty());
        for (const std::string change : {"true", "rm -rf given made scratch-* note moved started",
                                         "mkdir -p given/one made box && printf other >given/two"}) {
            CAPTURE(change);
            here.must(change);
            const std::string before = here.must(list_files);
            here.check_replay("t", "ok");
            CHECK(here.must(list_files) == before);
        }
    }
}

TEST_CASE("a program prints the same about its files as it does without unravel") {
    const Workspace here;
    here.build("outside/files.c");
    here.must(give_files);
    const std::string plain = here.must("./files changes_what_is_given | sort");
    here.must(std::string("rm -r made && ") + give_files);
    here.unravel("record -o t -- ./files changes_what_is_given");
    here.write("recorded", here.load("t").standard_output);
    CHECK(here.must("sort recorded") == plain);
}

TEST_CASE("a failure that needs files is bisected with them gone") {
    const Workspace here;
    here.build("outside/files.c");
    here.must(give_files);
    REQUIRE(verdict_of(here.unravel("explore --jobs 1 -o t -- ./files loses_an_entry")) == "assertion");
    here.must("rm -r given");
    const Json cause = here.unravel("bisect t -o small").at("cause");
    CHECK(cause.at("first").at("line") == line_with("outside/files.c", "const int seen = entries"));
    here.check_replay("small", "assertion");
    CHECK(!std::filesystem::exists(here.path("given")));
}

TEST_CASE("a reorder that reads another file says that it was never recorded") {
    const Workspace here;
    here.build("outside/files.c");
    here.must(give_files);
    REQUIRE(verdict_of(here.unravel("record -o t -- ./files reads_by_order")) == "ok");
    const int store = event_on(here, "outside/files.c", "is_first_done = 1", "write");
    const int load = event_on(here, "outside/files.c", "is_first_done ? ", "read");
    const Json moved = here.unravel(
        fmt::format("reorder t --move {} --before {} -o moved", std::max(store, load), std::min(store, load)));
    CHECK(verdict_of(moved) == "unfinished");
    CHECK_THAT(moved.at("message").get<std::string>(), mentions("never recorded") && mentions("./given/"));
}

TEST_CASE("a file that is past the limit is named, and read again") {
    const Workspace here;
    here.build("outside/files.c");
    here.must("echo start >large && truncate -s 65M large");
    CHECK_THAT(here.unravel("record -o t -- ./files reads_large_file").at("blind_spots").dump(),
               mentions("./large") && mentions("64 MiB"));
    here.check_replay("t", "ok");
    here.must("echo other >large");
    CHECK(verdict_of(here.unravel("replay t")) == "diverged");
    here.must("rm large");
    CHECK_THAT(here.unravel("replay t").at("message").get<std::string>(), mentions("too large to store"));
}

TEST_CASE("a child that shares memory with the program runs in a replay too") {
    const Workspace here;
    here.build("outside/files.c");
    CHECK_THAT(here.unravel("record -o t -- ./files shares_memory_with_child").at("blind_spots").dump(),
               mentions("shares memory"));
    here.check_replay("t", "ok");
}

TEST_CASE("a server replays with no client") {
    const Workspace here;
    here.build("outside/network.c");
    for (const auto& [server, client] : {std::pair("threaded_server", "client"),
                                         {"event_server", "client_that_stops_server"},
                                         {"datagram_server", "datagram_client"}}) {
        CAPTURE(server);
        CHECK(record_with_partner(here, server, client) == "ok");
        CHECK_THAT(here.load("t").standard_output, mentions("got three") || mentions("datagram from"));
        here.check_replay("t", "ok");
    }
}

TEST_CASE("a program that forks its own server replays with none") {
    const Workspace here;
    here.build("outside/network.c");
    CHECK(verdict_of(here.unravel("record -o t -- ./network forks_its_server")) == "ok");
    CHECK(here.load("t").standard_output == "5 hello\n");
    here.check_replay("t", "ok");
}

TEST_CASE("a client's replay does not reach its server") {
    const Workspace here;
    here.build("outside/network.c");
    const std::string visits = here.must("./network counting_server >/dev/null & server=$!; "
                                         "unravel record -o t -- ./network client >/dev/null && "
                                         "unravel replay t | grep -c three; kill $server; ls visit-* | wc -l");
    CHECK(visits == "1\n2\n");
    here.check_replay("t", "ok");
}

TEST_CASE("a server's failure is bisected with no client") {
    const Workspace here;
    here.build("outside/network.c");
    // It nearly always fails. If it has not, the second read has to come before the first write.
    if (record_with_partner(here, "server_that_loses_count", "two_requests") == "ok") {
        const int write = event_on(here, "outside/network.c", "served = seen + 1", "write");
        const int read = event_on(here, "outside/network.c", "const int seen = served", "read", write);
        here.unravel(fmt::format("reorder t --move {} --before {} -o failing", read, write));
        here.must("mv failing t");
    }
    here.check_replay("t", "assertion");
    const Json cause = here.unravel("bisect t -o small").at("cause");
    CHECK(cause.at("first").at("line") == line_with("outside/network.c", "const int seen = served"));
    CHECK(cause.at("second").at("line") == line_with("outside/network.c", "served = seen + 1"));
    here.check_replay("small", "assertion");
}

TEST_CASE("a reorder that waits for another client says that it was never recorded") {
    const Workspace here;
    here.build("outside/network.c");
    REQUIRE(record_with_partner(here, "server_that_closes", "keeps_connecting") == "ok");
    const int write = event_on(here, "outside/network.c", "is_closing = 1", "write");
    const int read = event_on(here, "outside/network.c", "while (!is_closing)", "read", write);
    const Json moved = here.unravel(fmt::format("reorder t --move {} --before {} -o moved", read, write));
    CHECK(verdict_of(moved) == "unfinished");
    CHECK_THAT(moved.at("message").get<std::string>(), mentions("never recorded: another connection to 127.0.0.1:"));
}

TEST_CASE("pack and report list the input from outside, and can leave it out") {
    const Workspace here;
    here.build("outside/files.c");
    here.must(give_files);
    here.must("printf a-secret-word >given/deep/three; unravel record -o t -- ./files reads_what_is_given");
    for (const char* command : {"pack t -o t.zip", "report t -o t.md"})
        CHECK_THAT(here.must(fmt::format("unravel {}", command)), mentions("  input      the whole of ./given/one"));
    const auto holds_secret = [&](const std::string& options) {
        here.must("unravel pack t -o t.zip --no-output " + options);
        return here.shell("unzip -p t.zip trace.unravel | zstd -dc | grep -qa a-secret-word").status == 0;
    };
    CHECK(holds_secret(""));
    CHECK(!holds_secret("--no-values"));
    CHECK(!holds_secret("--no-input"));
    CHECK_THAT(here.shell("unravel replay t.zip").err, mentions("packed without its input"));
}

/// A process of the test's own, which a replay is tempted to take for the program.
class Bystander {
public:
    explicit Bystander(const Workspace& here)
        : here_(here), id_(std::stoi(here.must("sleep 600 >/dev/null 2>&1 & echo $!"))) {}
    Bystander(const Bystander&) = delete;
    Bystander& operator=(const Bystander&) = delete;
    ~Bystander() { ::kill(id_, SIGKILL); }

    int id() const { return id_; }
    /// Its name, whether it has ended, its priority and policy, its limits and its score for the OOM killer.
    std::string state() const {
        return here_.must(fmt::format("cd /proc/{} && until grep -q sleep comm || grep -q renamed comm; do :; done; "
                                      "cut -d' ' -f2,19,41 stat; grep -c zombie status; cat limits oom_score_adj",
                                      id_));
    }

private:
    const Workspace& here_;
    int id_;
};

TEST_CASE("a recorded id works in every call, and never reaches the process that has it now") {
    const Workspace here;
    here.build("outside/ids.c");
    here.must("./ids own_ids");
    REQUIRE(verdict_of(here.unravel("record -o t -- ./ids own_ids")) == "ok");
    here.check_replay("t", "ok");

    const Bystander bystander(here);
    const std::string before = bystander.state();
    for (const bool is_process : {true, false}) {
        trace::Trace trace = here.load("t");
        (is_process ? trace.program.process_id : trace.threads.at(1).kernel_id) = bystander.id();
        std::vector<trace::Fact> facts = *trace.program.outside.facts;
        const trace::Trace original = here.load("t");
        const std::string old_id =
            std::to_string(is_process ? original.program.process_id : original.threads.at(1).kernel_id);
        for (trace::Fact& fact : facts)
            for (std::size_t at = 0; (at = fact.name.find("/" + old_id + "/", at)) != std::string::npos; ++at)
                fact.name.replace(at + 1, old_id.size(), std::to_string(bystander.id()));
        trace.program.outside.facts = std::make_shared<const std::vector<trace::Fact>>(facts);
        REQUIRE(trace::save(trace, here.path("tempted")));
        here.check_replay("tempted", "ok");
        CHECK(bystander.state() == before);
    }
}

TEST_CASE("a replay does nothing to a process that the recorded run acted on") {
    const Workspace here;
    here.build("outside/ids.c");
    const Bystander bystander(here);
    const std::string at_first = bystander.state();
    here.write("other", std::to_string(bystander.id()));
    REQUIRE(verdict_of(here.unravel("record -o t -- ./ids slow_another")) == "ok");
    CHECK(bystander.state() != at_first);

    // Once more by hand, so that the recorded call would undo it.
    here.must("./ids slow_another");
    const std::string before = bystander.state();
    here.check_replay("t", "ok");
    CHECK(bystander.state() == before);
}

} // namespace
} // namespace unravel::test
