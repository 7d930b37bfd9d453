// What is read from a trace alone.
#include "replay/explain/columns.hpp"
#include "replay/inspect/loops.hpp"
#include "replay/inspect/sections.hpp"
#include "replay/inspect/text.hpp"
#include "replay/inspect/variable_history.hpp"
#include "support/catch.hpp"
#include "support/sketch.hpp"

#include <map>

namespace unravel::test {
namespace {

using trace::EventIndex;
using trace::Kind;

TEST_CASE("a spin folds, but not across a switch and not with the read that ends it") {
    Sketch sketch(2);
    for (const int repeats : {5, 3}) {
        for (int iteration = 0; iteration < repeats; ++iteration)
            sketch.add(0, Kind::Read, 64, 1);
        if (repeats == 5)
            sketch.add(1, Kind::Read, 64, 1);
    }
    sketch.add(0, Kind::Read, 64, 0);
    CHECK(replay::fold_loops(sketch.trace) == std::vector<replay::Fold>{{0, 1, 5}, {5, 1, 1}, {6, 1, 3}, {9, 1, 1}});
}

TEST_CASE("unfolding the folds gives the events back") {
    Dice dice(GENERATE(range(0, 20)));
    Sketch sketch(2);
    for (trace::ThreadId thread = 0; sketch.trace.size() < 300; thread ^= dice.one_in(12) ? 1 : 0)
        sketch.add(thread, Kind::Read, 64 + 8 * dice.below(2), dice.one_in(8) ? 1 : 0);

    const auto essence = [&](EventIndex index) {
        const trace::Event& event = sketch.trace.event(index);
        return std::array<std::uint64_t, 3>{event.thread, event.address, event.value};
    };
    std::vector<std::array<std::uint64_t, 3>> original;
    std::vector<std::array<std::uint64_t, 3>> unfolded;
    for (EventIndex index = 0; index < sketch.trace.size(); ++index)
        original.push_back(essence(index));
    const std::vector<replay::Fold> folds = replay::fold_loops(sketch.trace);
    for (const replay::Fold& fold : folds)
        for (std::size_t offset = 0; offset < fold.length * fold.repeats; ++offset)
            unfolded.push_back(essence(fold.first + offset % fold.length));
    CHECK(unfolded == original);
    CHECK(folds.size() < original.size());
}

TEST_CASE("the variables at an event are those of a naive replay") {
    Dice dice(GENERATE(range(0, 20)));
    Sketch sketch(3);
    std::vector<std::map<std::uint64_t, std::uint64_t>> states;
    std::map<std::uint64_t, std::uint64_t> memory{{64, 10}, {72, 20}, {80, 30}};
    for (std::size_t step = 0; step < 100; ++step) {
        // Each is read first, or the trace could not tell how it started.
        const std::uint64_t address = 64 + 8 * (step < memory.size() ? step : dice.below(memory.size()));
        const bool writes = step >= memory.size() && dice.one_in(2);
        if (writes)
            memory[address] = dice.below(1000);
        sketch.add(dice.below(3), writes ? Kind::Write : Kind::Read, address, memory[address]);
        states.push_back(memory);
    }
    const replay::VariableHistory history(sketch.trace);
    REQUIRE(history.size() == memory.size());
    for (EventIndex index = 0; index < states.size(); ++index)
        for (std::size_t variable = 0; variable < history.size(); ++variable)
            REQUIRE(history.state_at(variable, index).value == std::to_string(states[index][64 + 8 * variable]));
}

TEST_CASE("readers may share a section, and a writer clashes with them") {
    Sketch sketch(4);
    sketch.add(1, {.kind = Kind::Enter, .shared = true}, 64);
    sketch.add(2, {.kind = Kind::Enter, .shared = true}, 64);
    sketch.add(1, Kind::Leave, 64);
    sketch.add(3, Kind::Enter, 64);
    const std::vector<replay::Visit> visits = replay::find_visits(sketch.trace);
    REQUIRE(visits.size() == 3);
    CHECK(visits[0].leave == 2);
    CHECK(std::array{visits[0].clashes, visits[1].clashes, visits[2].clashes} == std::array{false, true, true});
}

TEST_CASE("text from a trace cannot act on a terminal or a shell") {
    CHECK(replay::printable("a\x1b[2Jb\n") == "a\\x1b[2Jb\\x0a");
    CHECK(replay::printable("caf\xe9 café") == "café café");
    CHECK(replay::printable("\xe2\x80\xae") == "\\u202e");
    CHECK(replay::shell_word("a b'; rm x") == "'a b'\\''; rm x'");
    CHECK(replay::source_lines("\xef\xbb\xbfone\r\n\ttwo\rthree") ==
          std::vector<std::string>{"one", "    two", "three"});
}

} // namespace
} // namespace unravel::test
