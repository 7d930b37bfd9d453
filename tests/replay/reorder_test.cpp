#include "replay/schedule/move.hpp"
#include "support/sketch.hpp"
#include "support/workspace.hpp"

#include <numeric>
#include <set>

namespace unravel::test {
namespace {

using replay::Move;
using trace::EventIndex;
using trace::Kind;

std::size_t index_of(const Workspace& here, const std::string& trace, int thread, const std::string& kind) {
    for (const Json& event : here.events(trace, kind))
        if (event["thread"] == thread)
            return event["index"];
    FAIL("T" << thread << " has no " << kind);
    return 0;
}

TEST_CASE("a move runs the program again, and its path and verdict change") {
    const Workspace here;
    here.build("handoff.c");
    REQUIRE(here.unravel("explore -o failing -- ./handoff")["verdict"] == "assertion");
    const std::size_t read = index_of(here, "failing", 2, "read");
    const std::size_t write = index_of(here, "failing", 1, "write");

    const Json mended = here.unravel(GENERATE(true, false)
                                         ? fmt::format("reorder failing --move {} --before {} -o passing", write, read)
                                         : fmt::format("reorder failing --move {} --after {} -o passing", read, write));
    CHECK(mended["verdict"] == "ok");
    CHECK(here.events("passing", "rmw").empty());
    here.check_replay("passing", "ok");

    const Json difference = here.unravel("diff failing passing");
    CHECK(difference["same"] == false);
    CHECK(difference["changed_reads"][0]["a"]["value"] == 0);
    CHECK(difference["changed_reads"][0]["b"]["value"] == 1);

    const Json broken =
        here.unravel(fmt::format("reorder passing --move {} --before {} -o again", index_of(here, "passing", 2, "read"),
                                 index_of(here, "passing", 1, "write")));
    CHECK(broken["verdict"] == "assertion");
    CHECK(broken["moved"]["value"] == 0);
}

TEST_CASE("a move that no schedule allows is refused with the reason") {
    const Workspace here;
    here.build("handoff.c");
    here.unravel("explore -o t -- ./handoff");
    const auto refusal = [&](std::size_t event, std::size_t anchor) {
        const Output output = here.shell(fmt::format("unravel reorder t --move {} --before {} -o out", event, anchor));
        CHECK(output.status == 2);
        CHECK(!std::filesystem::exists(here.path("out")));
        return output.err;
    };
    CHECK_THAT(refusal(index_of(here, "t", 2, "rmw"), index_of(here, "t", 2, "read")), mentions("program order"));
    CHECK_THAT(refusal(index_of(here, "t", 0, "read"), index_of(here, "t", 1, "write")),
               mentions("until T1 has finished"));
    CHECK_THAT(refusal(index_of(here, "t", 1, "write"), 0), mentions("until main creates it"));
    CHECK_THAT(refusal(9999, 0), mentions("no event 9999"));
}

constexpr std::uint64_t mutex = 64;

/// Main starts and joins the others, which access two variables, sometimes under one mutex.
trace::Trace random_run(Dice& dice) {
    constexpr trace::ThreadId threads = 4;
    Sketch sketch(threads);
    std::vector<std::vector<Kind>> programs(threads);
    for (trace::ThreadId thread = 1; thread < threads; ++thread) {
        programs[0].insert(programs[0].begin(), Kind::Spawn);
        programs[0].push_back(Kind::Join);
        programs[thread] = dice.one_in(2) ? std::vector{Kind::Start, Kind::Lock, Kind::Write, Kind::Unlock, Kind::Read}
                                          : std::vector{Kind::Start, Kind::Read, Kind::Write};
        programs[thread].push_back(Kind::Finish);
    }
    const auto done = [&](std::uint64_t thread) { return sketch.trace.threads[thread].steps; };
    for (bool locked = false; done(0) < programs[0].size();) {
        const trace::ThreadId thread = dice.below(threads);
        if (done(thread) == programs[thread].size() || done(0) < thread)
            continue;
        const Kind kind = programs[thread][done(thread)];
        const std::uint64_t other = thread == 0 ? done(0) % (threads - 1) + 1 : thread;
        if ((kind == Kind::Lock && locked) || (kind == Kind::Join && done(other) < programs[other].size()))
            continue;
        locked = kind == Kind::Lock || (locked && kind != Kind::Unlock);
        const std::uint64_t address = trace::is_access(kind)            ? 128 + 8 * dice.below(2)
                                      : trace::is_synchronisation(kind) ? mutex
                                                                        : 1024 + 64 * other;
        sketch.add(thread, kind, address, other);
    }
    return sketch.trace;
}

using Done = std::vector<bool>;

bool can_happen(const trace::Trace& trace, const Done& done, EventIndex next) {
    const trace::Event& event = trace.event(next);
    const Kind kind = trace.site(next).kind;
    int holders = 0;
    for (EventIndex index = 0; index < trace.size(); ++index) {
        const trace::Event& other = trace.event(index);
        const Kind other_kind = trace.site(index).kind;
        const bool needed = (other.thread == event.thread && index < next) ||
                            (other_kind == Kind::Spawn && other.value == event.thread) ||
                            (kind == Kind::Join && other.thread == event.value);
        if (needed && !done[index])
            return false;
        holders += done[index] ? (other_kind == Kind::Lock) - (other_kind == Kind::Unlock) : 0;
    }
    return !done[next] && (kind != Kind::Lock || holders == 0);
}

/// Tries every schedule.
bool can_come_first(const trace::Trace& trace, EventIndex event, EventIndex anchor) {
    std::set<Done> seen;
    for (std::vector<Done> open{Done(trace.size())}; !open.empty();) {
        const Done done = std::move(open.back());
        open.pop_back();
        if (done[event])
            return true;
        for (EventIndex next = 0; next < trace.size(); ++next) {
            Done after = done;
            after[next] = true;
            if (next != anchor && can_happen(trace, done, next) && seen.insert(after).second)
                open.push_back(after);
        }
    }
    return false;
}

TEST_CASE("a move is planned exactly when some schedule allows it") {
    Dice dice(GENERATE(range(0, 40)));
    const trace::Trace trace = random_run(dice);
    for (int round = 0; round < 12; ++round) {
        const EventIndex early = dice.below(trace.size() - 1);
        const EventIndex late = early + 1 + dice.below(trace.size() - early - 1);
        const Move move = dice.one_in(2) ? Move{late, Move::Side::Before, early} : Move{early, Move::Side::After, late};
        CAPTURE(round, move.event, move.anchor);
        const auto order = replay::plan_move(trace, move);
        REQUIRE(order.has_value() == can_come_first(trace, late, early));
        if (!order)
            continue;

        std::vector<EventIndex> prefix(order->start);
        std::iota(prefix.begin(), prefix.end(), 0);
        prefix.insert(prefix.end(), order->front.begin(), order->front.end());
        Done done(trace.size());
        for (const EventIndex next : prefix) {
            REQUIRE(can_happen(trace, done, next));
            done[next] = true;
        }
        CHECK((done[late] && !done[early]));
    }
}

TEST_CASE("a swap is a whole schedule that the locks allow, with the pair the other way round") {
    Dice dice(GENERATE(range(0, 40)));
    const trace::Trace trace = random_run(dice);
    for (int round = 0; round < 12; ++round) {
        const EventIndex early = dice.below(trace.size() - 1);
        const EventIndex late = early + 1 + dice.below(trace.size() - early - 1);
        CAPTURE(round, early, late);
        const auto order = replay::plan_swap(trace, {early, late});
        REQUIRE(order.has_value() == can_come_first(trace, late, early));
        if (!order)
            continue;
        Done done(trace.size());
        std::fill_n(done.begin(), order->start, true);
        for (const EventIndex next : replay::complete(trace, *order)) {
            REQUIRE(can_happen(trace, done, next));
            CHECK((next != early || done[late]));
            done[next] = true;
        }
        CHECK(std::ranges::count(done, false) == 0);
    }
}

} // namespace
} // namespace unravel::test
