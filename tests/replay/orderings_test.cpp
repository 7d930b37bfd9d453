#include "replay/cause/orderings.hpp"
#include "support/catch.hpp"
#include "support/sketch.hpp"

#include <set>

namespace unravel::test {
namespace {

using EventPairs = std::set<std::pair<trace::EventIndex, trace::EventIndex>>;

void add_spawn(Sketch& sketch, trace::ThreadId child) {
    const std::uint64_t key = 1024 + 64 * child;
    sketch.add(0, trace::Kind::Spawn, key, child);
    sketch.add(child, trace::Kind::Start, key);
}

/// Three threads read and write two variables. Main creates the others along the way.
trace::Trace random_accesses(Dice& dice) {
    constexpr trace::ThreadId threads = 3;
    Sketch sketch(threads);
    for (trace::ThreadId started = 1; sketch.trace.size() < 40;) {
        if (started < threads && dice.one_in(4))
            add_spawn(sketch, started++);
        sketch.add(dice.below(started), dice.one_in(3) ? trace::Kind::Write : trace::Kind::Read,
                   128 + 8 * dice.below(2));
    }
    return sketch.trace;
}

/// The definition in orderings.hpp, asked of one pair.
bool is_ordering(const trace::Trace& trace, trace::EventIndex first, trace::EventIndex second) {
    const trace::Event& early = trace.event(first);
    const trace::Event& late = trace.event(second);
    const auto is = [&](trace::EventIndex index, trace::Kind kind) {
        return trace.site(index).kind == kind && trace.event(index).address == early.address;
    };
    const auto reads = [&](trace::EventIndex index, trace::ThreadId thread) {
        return is(index, trace::Kind::Read) && trace.event(index).thread == thread;
    };
    bool first_reads_again = false;
    bool second_has_read = false;
    for (trace::EventIndex between = first + 1; between < second; ++between) {
        const bool creates_second = trace.site(between).kind == trace::Kind::Spawn && early.thread == 0 &&
                                    trace.event(between).value == late.thread;
        if (is(between, trace::Kind::Write) || creates_second)
            return false;
        first_reads_again = first_reads_again || reads(between, early.thread);
        second_has_read = second_has_read || reads(between, late.thread);
    }
    if (early.thread == late.thread)
        return false;
    if (is(first, trace::Kind::Write))
        return (is(second, trace::Kind::Read) || is(second, trace::Kind::Write)) && !second_has_read;
    bool first_has_read = false;
    for (trace::EventIndex before = first; before-- > 0 && !is(before, trace::Kind::Write);)
        first_has_read = first_has_read || reads(before, early.thread);
    return is(first, trace::Kind::Read) && is(second, trace::Kind::Write) && !(first_has_read && first_reads_again);
}

TEST_CASE("the orderings of a run are the pairs that their definition gives") {
    Dice dice(GENERATE(range(0, 100)));
    const trace::Trace trace = random_accesses(dice);
    EventPairs expected;
    for (trace::EventIndex second = 0; second < trace.size(); ++second)
        for (trace::EventIndex first = 0; first < second; ++first)
            if (is_ordering(trace, first, second))
                expected.emplace(first, second);
    EventPairs found;
    for (const replay::Ordering& ordering : replay::find_orderings(trace))
        if (const bool is_mirror = ordering.lost_update && !ordering.after; !is_mirror)
            CHECK(found.emplace(ordering.first, ordering.second).second);
    CHECK(found == expected);
}

TEST_CASE("a lost update pairs each thread's read with the other's store") {
    Sketch sketch(2);
    add_spawn(sketch, 1);
    const auto main_reads = sketch.add(0, trace::Kind::Read, 128);
    const auto other_reads = sketch.add(1, trace::Kind::Read, 128);
    const auto other_writes = sketch.add(1, trace::Kind::Write, 128);
    const auto main_writes = sketch.add(0, trace::Kind::Write, 128);
    EventPairs lost;
    for (const replay::Ordering& ordering : replay::find_orderings(sketch.trace))
        if (ordering.lost_update)
            lost.emplace(ordering.first, ordering.second);
    CHECK(lost == EventPairs{{main_reads, other_writes}, {other_reads, main_writes}});
}

} // namespace
} // namespace unravel::test
