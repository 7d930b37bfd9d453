#include "proto/frames.hpp"
#include "proto/reader.hpp"
#include "proto/writer.hpp"
#include "support/sketch.hpp"
#include "support/workspace.hpp"

namespace unravel::test {
namespace {

using trace::Kind;
using trace::Trace;

Trace random_trace(std::uint64_t seed, std::size_t events) {
    Dice dice(seed);
    Sketch sketch(1 + dice.below(5));
    Trace& trace = sketch.trace;
    trace.strings = {"", "counter", std::string("not UTF-8 \xff\0!", 13)};
    trace.objects.push_back({.name = 1, .address = 4096, .size = 8});
    trace.threads[0].choices = {{1, 3, 7}};
    trace.threads[0].inputs = {{1, dice.any()}, {2, 5}};
    trace.standard_output = "out";
    trace.standard_error = "err";
    for (std::uint32_t size = 1; size <= 8; ++size)
        trace.sites.push_back({.kind = size % 2 == 0 ? Kind::Read : Kind::Write, .size = size});

    trace::ThreadId thread = 0;
    const auto number = [&] { return dice.one_in(2) ? dice.any() : dice.below(4); };
    for (; trace.outcome.events < events; ++trace.outcome.events) {
        if (dice.one_in(4))
            thread = dice.below(trace.threads.size());
        const std::string wide(dice.one_in(50) ? 9 + dice.below(100) : 0, static_cast<char>(dice.any()));
        trace.events.add({.step = trace.threads[thread].steps += 1 + dice.below(3),
                          .address = number(),
                          .value = number(),
                          .detail = number(),
                          .thread = thread,
                          .site = dice.below(trace.sites.size()),
                          .object = dice.below(2),
                          .then_waits = dice.one_in(10)},
                         wide);
    }
    if (events > 1)
        trace.outcome.diagnosis = {
            .suspects = {{.pair = {0, events}, .third = 0, .evidence = {4, 3, 2, 1}},
                         {.pair = {0, 1}, .pattern = trace::BugPattern::StaleRead, .confirmed = true}},
            .sure = true,
            .unreached = {{.address = 4096, .site = 2, .object = 1}}};
    return trace;
}

std::string bytes_of(const Trace& trace) {
    const Workspace here;
    REQUIRE(trace::save(trace, here.path("t")));
    return here.read("t");
}

std::string error_for(std::string_view bytes) {
    const auto parsed = trace::parse(bytes, "t");
    return parsed ? "no error" : parsed.error().message;
}

TEST_CASE("a saved trace loads as it was") {
    const std::size_t events = GENERATE(0, 1, 100, 65536, 65537, 150'000);
    const Trace original = random_trace(events, events);
    const auto loaded = trace::parse(bytes_of(original), "t");
    REQUIRE(loaded);
    CHECK((*loaded == original));
}

TEST_CASE("a loop over an array takes less than a tenth of a byte for each event") {
    Sketch sketch(2);
    for (std::uint64_t index = 0; index < 200'000; ++index)
        sketch.add(index / 1000 % 2, Kind::Write, 4096 + 4 * index, index);
    CHECK(bytes_of(sketch.trace).size() < 20'000);
}

TEST_CASE("a trace that is cut off opens as far as it is whole") {
    const Trace original = random_trace(1, 150'000);
    const std::string bytes = bytes_of(original);
    const auto cut = trace::parse(std::string_view(bytes).substr(0, bytes.size() * 2 / 3), "t");
    REQUIRE(cut);
    CHECK(cut->outcome.verdict == trace::Verdict::Unfinished);
    CHECK_THAT(cut->outcome.message, mentions("cut off"));
    REQUIRE(cut->size() == 65536);
    CHECK(std::equal(cut->events.items.begin(), cut->events.items.end(), original.events.items.begin()));
}

TEST_CASE("a changed byte never gives a different trace that passes for whole") {
    const Trace original = random_trace(2, 40);
    const std::string bytes = bytes_of(original);
    for (std::size_t at = 0; at < bytes.size(); ++at) {
        std::string damaged = bytes;
        damaged[at] ^= 0x24;
        const auto parsed = trace::parse(damaged, "t");
        INFO("byte " << at);
        CHECK((!parsed || *parsed == original || parsed->outcome.verdict == trace::Verdict::Unfinished));
    }
}

TEST_CASE("a trace whose indices lead nowhere is refused") {
    using Damage = void (*)(Trace&);
    const Damage damage = GENERATE(values<Damage>({
        [](Trace& trace) { trace.events.items[3].site = 99; },
        [](Trace& trace) { trace.events.items[3].object = 99; },
        [](Trace& trace) { trace.events.items[3].thread = 99; },
        [](Trace& trace) { trace.sites[0].frame = 99; },
        [](Trace& trace) { trace.frames.push_back({.caller = 1}); },
        [](Trace& trace) {
            trace.types.push_back({trace::Shape::Array, 8, 1});
        },
        [](Trace& trace) {
            trace.outcome.cause.emplace(trace::Cause{0, 99});
        },
        [](Trace& trace) { ++trace.outcome.events; },
        [](Trace& trace) { trace.outcome.diagnosis.suspects[0].pair.first = trace.size(); },
        [](Trace& trace) { ++trace.outcome.diagnosis.suspects[0].pair.second; },
        [](Trace& trace) { trace.outcome.diagnosis.suspects[0].third = trace.size(); },
        [](Trace& trace) { trace.outcome.diagnosis.suspects[1].second_frame = 99; },
        [](Trace& trace) { trace.outcome.diagnosis.unreached[0].site = 99; },
        [](Trace& trace) { trace.outcome.diagnosis.unreached[0].thread = 99; },
    }));
    Trace trace = random_trace(3, 10);
    damage(trace);
    CHECK_THAT(error_for(bytes_of(trace)), mentions("is damaged"));
}

TEST_CASE("other files, and newer formats, are named as what they are") {
    CHECK_THAT(error_for(""), mentions("not an unravel trace"));
    CHECK_THAT(error_for("int main() {}"), mentions("not an unravel trace"));
    CHECK_THAT(error_for(*trace::compress_frame("some other zstd file")), mentions("not an unravel trace"));
    // Field 1 is 99, and field 2 is an empty program.
    CHECK_THAT(error_for(*trace::compress_frame(std::string("\x08\x63\x12\x00", 4))), mentions("format 99"));
}

TEST_CASE("a trace that is never finished leaves the old file alone") {
    const Workspace here;
    here.write("t", "old");
    {
        const Trace trace = random_trace(4, 100);
        auto writer = trace::Writer::create(here.path("t"));
        REQUIRE(writer);
        REQUIRE(writer->append(trace, trace.events));
    }
    CHECK(here.read("t") == "old");
    CHECK(std::distance(std::filesystem::directory_iterator(here.path("")), {}) == 1);
}

TEST_CASE("the fixture of format 1 opens whole") {
    const Workspace here;
    std::filesystem::copy(source_path("tests/fixtures/format-1.unravel"), here.path("t"));
    std::filesystem::copy(source_path("tests/fixtures/format-1.txt"), here.path("expected"));
    CHECK(here.must("unravel events t") == here.read("expected"));

    const Json shown = here.unravel("show t");
    CHECK(shown["verdict"] == "mutual-exclusion");
    CHECK(shown["preemptions"] == 2);
    CHECK(shown["cause"]["first"]["line"] == 16);
    CHECK_THAT(here.must("unravel show t"), mentions("while (flag[1 - me]) {"));
}

TEST_CASE("zstd and protoc read a trace, which holds no environment") {
    const Workspace here;
    here.build("samples/peterson.c");
    here.must("PRIVATE_MATTER=hunter2 unravel record -o t -- ./peterson");
    const std::string text = here.must(
        fmt::format("zstd -dc t | protoc -I '{}' --decode=unravel.Trace unravel.proto", source_path("proto").string()));
    CHECK_THAT(text, mentions("format_version: 1") && mentions("VERDICT_OK") && mentions("tickets_sold"));
    CHECK_THAT(text, !mentions("hunter2"));
}

} // namespace
} // namespace unravel::test
