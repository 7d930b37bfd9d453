// The indexes that the app draws from, against the plain scans that they replace.
#include "replay/explain/explanation.hpp"
#include "replay/inspect/conflict.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/held_locks.hpp"
#include "replay/inspect/links.hpp"
#include "replay/inspect/selection.hpp"
#include "replay/races/judge.hpp"
#include "replay/schedule/drive.hpp"
#include "replay/schedule/preview.hpp"
#include "replay/schedule/reorder.hpp"
#include "support/catch.hpp"
#include "support/sketch.hpp"
#include "support/workspace.hpp"

#include <deque>

namespace unravel::test {

namespace {

/// Overlapping accesses, locks and, under TSO, flushes.
trace::Trace random_memory_trace(Dice& dice, bool buffers) {
    using trace::Kind;
    Sketch sketch(3);
    sketch.trace.program.rules.memory_model = buffers ? trace::MemoryModel::Tso : trace::MemoryModel::Sc;
    std::array<std::deque<trace::EventIndex>, 3> buffered;
    const auto flush = [&](trace::ThreadId thread) {
        const trace::Event store = sketch.trace.event(buffered[thread].front());
        buffered[thread].pop_front();
        sketch.add(thread, {.kind = Kind::Flush, .size = sketch.trace.sites[store.site].size}, store.address);
        sketch.trace.events.items.back().step = store.step;
        --sketch.trace.threads[thread].steps;
    };
    for (int events = 0; events < 80; ++events) {
        const trace::ThreadId thread = dice.below(3);
        const std::uint32_t size = 1U << dice.below(4);
        if (!buffered[thread].empty() && dice.one_in(3)) {
            flush(thread);
        } else if (dice.one_in(4)) {
            while (!buffered[thread].empty())
                flush(thread);
            sketch.add(thread, dice.one_in(2) ? Kind::Lock : Kind::Unlock, 0x900 + 8 * dice.below(3));
        } else {
            const bool writes = dice.one_in(2);
            const auto index = sketch.add(
                thread, {.kind = writes ? Kind::Write : Kind::Read, .size = size, .buffered = writes && buffers},
                0x100 + dice.below(14));
            if (writes && buffers)
                buffered[thread].push_back(index);
        }
    }
    return sketch.trace;
}

TEST_CASE("lanes and links agree with scanning the trace") {
    Dice dice(7);
    for (int round = 0; round < 60; ++round) {
        CAPTURE(round);
        const trace::Trace trace = random_memory_trace(dice, round % 2 == 1);
        const replay::Lanes lanes(trace);
        const replay::Links links(trace, lanes);
        replay::HeldLocks locks(trace);
        for (trace::EventIndex index = 0; index < trace.size(); ++index) {
            CAPTURE(index);
            const trace::Event& event = trace.event(index);
            locks.add(index);
            if (trace.site(index).kind == trace::Kind::Read)
                REQUIRE(links.source_of(index) == replay::writer_of(trace, index));
            REQUIRE(lanes.at_step(event.thread, event.step) ==
                    replay::find_step(trace, index + 1, event.thread, event.step));
            for (trace::ThreadId thread = 0; thread < 3; ++thread) {
                REQUIRE(lanes.latest_of(thread, index) == replay::previous_of_thread(trace, index + 1, thread));
                REQUIRE(lanes.ongoing(thread, replay::Activity::Holding, index) == locks.of(thread));
                REQUIRE(lanes.ongoing(thread, replay::Activity::Buffering, index) ==
                        replay::buffered_stores(trace, thread, index + 1));
            }
        }
    }
}

TEST_CASE("a selection numbers its events as a list of them would") {
    Dice dice(3);
    for (int round = 0; round < 50; ++round) {
        Sketch sketch(2);
        for (int events = 0; events < 60; ++events)
            sketch.add(dice.one_in(8) ? 1 : 0, trace::Kind::Read, 8 + 8 * dice.below(2));
        const std::vector<replay::Fold> loops = replay::find_loops(sketch.trace);
        const auto keeps = [mask = dice.any() | dice.any()](trace::EventIndex index) {
            return (mask >> index & 1) != 0;
        };
        std::vector<trace::EventIndex> list;
        for (const replay::Fold& fold : replay::fold_loops(sketch.trace))
            for (trace::EventIndex index = fold.first; index < fold.first + fold.length; ++index)
                if (keeps(index))
                    list.push_back(index);
        const replay::Selection selection = replay::Selection(60, &loops).filtered(keeps);
        REQUIRE(selection.size() == list.size());
        for (trace::EventIndex index = 0; index < 60; ++index) {
            REQUIRE(selection.event(index) == (index < list.size() ? list[index] : 60));
            REQUIRE(selection.count_before(index) ==
                    static_cast<std::size_t>(std::ranges::lower_bound(list, index) - list.begin()));
            REQUIRE(selection.contains(index) == std::ranges::binary_search(list, index));
        }
    }
}

TEST_CASE("a preview is the start of what the program really does") {
    const auto [sample, model] = GENERATE(table<std::string, std::string>({{"check_then_set", "sc"},
                                                                           {"textbook/peterson_volatile", "tso"},
                                                                           {"textbook/bounded_buffer_racy", "sc"},
                                                                           {"philosophers", "sc"}}));
    const Workspace here;
    here.unravel(fmt::format("explore --runs 100000 --memory-model {} -o t -- {}", model, built_sample(sample)));
    const trace::Trace trace = here.load("t");
    recorder::Launcher launcher = replay::make_launcher(trace.program);
    Dice dice(5);
    int changed_reads = 0;
    for (int round = 0; round < 60; ++round) {
        const replay::Move move{dice.below(trace.size()), replay::Move::Side::Before, dice.below(trace.size())};
        const auto preview = replay::preview_move(trace, move);
        if (!preview)
            continue;
        CAPTURE(sample, move.event, move.anchor);
        const auto again = replay::replay(preview->trace, launcher, {}, {});
        REQUIRE(again);
        INFO(again->outcome.message);
        CHECK(again->outcome.verdict != trace::Verdict::Diverged);
        changed_reads += preview->ends_in_changed_read ? 1 : 0;
    }
    CHECK((changed_reads > 0 || sample != "check_then_set"));
}

TEST_CASE("driving offers each value that a load may see") {
    const Workspace here;
    here.unravel("verify --memory-model c11 -o t -- " + built_sample("textbook/message_passing_relaxed"));
    const trace::Trace trace = here.load("t");
    recorder::Launcher launcher = replay::make_launcher(trace.program);
    const auto options = replay::options_after(trace, replay::explain(trace).pair.value().second - 1, launcher, {});
    REQUIRE(options);
    std::set<trace::Verdict> verdicts;
    for (const replay::Option& option : *options) {
        if (!option.action.starts_with("read letter"))
            continue;
        const auto driven = replay::take_option(trace, option, launcher, {});
        REQUIRE(driven);
        CHECK(replay::action_of(driven->trace, driven->step) == option.action);
        verdicts.insert(driven->trace.outcome.verdict);
    }
    CHECK(verdicts == std::set{trace::Verdict::Ok, trace::Verdict::Assertion});
}

} // namespace

} // namespace unravel::test
