#include "replay/races/races.hpp"
#include "support/sketch.hpp"
#include "support/workspace.hpp"

#include <bitset>
#include <set>

namespace unravel::test {
namespace {

using trace::EventIndex;
using trace::Kind;
using trace::Order;

TEST_CASE("a race has its variable, both stacks and the locks held") {
    const Workspace here;
    here.build("races.c");
    const Json result = here.unravel("record -o t -- ./races different_locks");
    CHECK(result["verdict"] == "ok");
    REQUIRE(result["races"].size() == 1);
    const Json& race = result["races"][0];
    CHECK(race["variable"] == "data");
    const bool writes_first = race["first"]["kind"] == "write";
    const Json& write = race[writes_first ? "first" : "second"];
    const Json& read = race[writes_first ? "second" : "first"];
    CHECK(write["locks"] == Json{"left"});
    CHECK(write["stack"][1]["function"] == "write_under_left");
    CHECK(read["locks"] == Json{"right"});
    CHECK(read["line"] == line_with("races.c", "the racing read"));
    CHECK_THAT(here.must("unravel show t"), mentions("Data race on data") && mentions("holding left"));
}

TEST_CASE("the race verdict knows fences, release sequences and annotations") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    const Workspace here;
    here.build("races.c", toolchain);
    for (const std::string command : {"record", "explore --runs 20"}) {
        for (const std::string name : {"fences", "annotations", "release_sequence", "benign"}) {
            CAPTURE(toolchain, command, name);
            CHECK(here.unravel(fmt::format("{} --fail-on-race -o t -- ./races {}", command, name))["verdict"] == "ok");
        }
        for (const std::string name : {"one_fence", "broken_sequence", "different_locks"}) {
            CAPTURE(toolchain, command, name);
            CHECK(here.unravel(fmt::format("{} --fail-on-race -o t -- ./races {}", command, name))["verdict"] ==
                  "race");
            here.check_replay("t", "race");
        }
    }
    CHECK(here.unravel("bisect t")["verdict"] == "race");
}

TEST_CASE("a use of freed memory is a crash that names the free") {
    const Workspace here;
    here.build("races.c");
    const Json result = here.unravel("explore -o t -- ./races use_after_free");
    CHECK(result["verdict"] == "crash");
    CHECK_THAT(result["message"], mentions(fmt::format("races.c:{}, after", line_with("races.c", "the use"))) &&
                                      mentions(fmt::format("it at races.c:{}", line_with("races.c", "the free"))));
    CHECK(here.unravel("bisect t")["preemptions"] == 1);
}

constexpr std::size_t length = 40;
constexpr trace::ThreadId threads = 3;

/// Each event is on a line of its own, so that every racing pair is reported.
trace::Trace random_trace(Dice& dice) {
    Sketch sketch(threads);
    std::optional<trace::ThreadId> holder;
    while (sketch.trace.size() < length) {
        const trace::ThreadId thread = dice.below(threads);
        trace::Site site{.size = 4, .frame = static_cast<trace::FrameId>(sketch.trace.frames.size())};
        sketch.trace.frames.push_back({.line = site.frame});
        std::uint64_t address = 0x100 + 4 * dice.below(2);
        if (const std::uint32_t roll = dice.below(10); roll < 3) {
            site.kind = dice.one_in(2) ? Kind::Read : Kind::Write;
        } else if (roll < 9) {
            site.kind = std::array{Kind::Read, Kind::Write, Kind::Rmw, Kind::Fence}[dice.below(4)];
            site.order = std::array{Order::Relaxed, Order::Acquire, Order::Release, Order::SeqCst}[dice.below(4)];
            address += 0x100;
        } else if (holder.value_or(thread) == thread) {
            site.kind = holder ? Kind::Unlock : Kind::Lock;
            holder = holder ? std::nullopt : std::optional(thread);
            address = 0x300;
        } else {
            continue;
        }
        sketch.add(thread, site, address);
    }
    return sketch.trace;
}

/// Straight from the definitions in the C11 standard, 5.1.2.4 and 7.17.4.
class NaiveOrder {
public:
    explicit NaiveOrder(const trace::Trace& trace) : trace_(trace) {
        for (EventIndex b = 0; b < length; ++b)
            for (EventIndex a = 0; a < b; ++a)
                if (same_thread(a, b) || synchronises(a, b))
                    (before_[b] |= before_[a]).set(a);
    }

    bool happens_before(EventIndex a, EventIndex b) const { return before_[b][a]; }

private:
    Kind kind(EventIndex index) const { return trace_.site(index).kind; }
    bool same_thread(EventIndex a, EventIndex b) const { return trace_.event(a).thread == trace_.event(b).thread; }
    bool is(EventIndex index, Kind either, Order order = Order::Relaxed) const {
        const Order own = trace_.site(index).order;
        return (kind(index) == either || (kind(index) == Kind::Rmw && either != Kind::Fence)) &&
               trace::is_atomic(own) && (order == Order::Relaxed || own == order || own == Order::SeqCst);
    }

    bool reads_sequence_of(EventIndex head, EventIndex load) const {
        const std::uint64_t address = trace_.event(head).address;
        for (EventIndex between = head + 1; between < load; ++between)
            if (kind(between) == Kind::Write && trace_.event(between).address == address && !same_thread(head, between))
                return false;
        return is(head, Kind::Write) && is(load, Kind::Read) && trace_.event(load).address == address;
    }

    bool synchronises(EventIndex a, EventIndex b) const {
        for (EventIndex store = a; store < b; ++store) {
            if (store == a ? !is(a, Kind::Write, Order::Release)
                           : !is(a, Kind::Fence, Order::Release) || !same_thread(a, store))
                continue;
            for (EventIndex load = store + 1; load <= b; ++load)
                if ((load == b ? is(b, Kind::Read, Order::Acquire)
                               : is(b, Kind::Fence, Order::Acquire) && same_thread(load, b)) &&
                    reads_sequence_of(store, load))
                    return true;
        }
        return kind(a) == Kind::Unlock && kind(b) == Kind::Lock;
    }

    const trace::Trace& trace_;
    std::array<std::bitset<length>, length> before_;
};

TEST_CASE("the races found are those of a naive happens-before order") {
    using Pairs = std::set<std::pair<EventIndex, EventIndex>>;
    std::size_t total = 0;
    for (std::uint64_t seed = 0; seed < 300; ++seed) {
        CAPTURE(seed);
        Dice dice(seed);
        const trace::Trace trace = random_trace(dice);
        const NaiveOrder order(trace);
        Pairs expected;
        for (EventIndex b = 0; b < length; ++b)
            for (EventIndex a = 0; a < b; ++a)
                if (trace.event(a).address == trace.event(b).address && trace.event(a).address < 0x200 &&
                    (trace.site(a).kind == Kind::Write || trace.site(b).kind == Kind::Write) &&
                    !order.happens_before(a, b))
                    expected.emplace(a, b);
        Pairs found;
        for (const replay::Race& race : replay::find_races(trace))
            found.emplace(race.first.event, race.second.event);
        REQUIRE(found == expected);
        total += found.size();
    }
    CHECK(total > 300);
}

} // namespace
} // namespace unravel::test
