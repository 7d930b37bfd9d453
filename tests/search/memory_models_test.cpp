#include "support/naive_models.hpp"
#include "support/sketch.hpp"
#include "support/workspace.hpp"

#include <fmt/ranges.h>
#include <fstream>
#include <sstream>

namespace unravel::test {
namespace {

std::set<std::string> verified_outcomes(const Workspace& here, const std::string& model, const Litmus& program) {
    const Json result =
        here.unravel(fmt::format("verify --memory-model {} -- ./litmus {}", model, fmt::join(program, " ")));
    INFO(result);
    REQUIRE(result["complete"] == true);
    return result["outcomes"];
}

std::set<std::string> naive_outcomes(const std::string& model, const Litmus& program) {
    return model == "c11" ? axiomatic_outcomes(program) : interleaved_outcomes(program, model == "tso");
}

/// A "." stands for the order of an access, and a space for where a fence may go.
struct Shape {
    const char* name;
    Litmus threads;
    const char* odd_outcome;
    /// Whether each variant allows it: relaxed, release and acquire, seq_cst, then fences of acq_rel and of seq_cst.
    const char* under_tso;
    const char* under_c11;
};

// The verdicts are those of the literature, but that C11 has no load buffering here.
const std::vector<Shape> shapes{
    {"SB", {"Sx.1 Ly.0", "Sy.1 Lx.0"}, "0 0 | 1 1 0", "yy-y-", "yy-y-"},
    {"MP", {"Sx.1 Sy.1", "Ly.0 Lx.0"}, "1 0 | 1 1 0", "-----", "y----"},
    {"LB", {"Lx.0 Sy.1", "Ly.0 Sx.1"}, "1 1 | 1 1 0", "-----", "-----"},
    {"IRIW", {"Sx.1", "Sy.1", "Lx.0 Ly.0", "Ly.0 Lx.0"}, "1 0 1 0 | 1 1 0", "-----", "yy-y-"},
    {"WRC", {"Sx.1", "Lx.0 Sy.1", "Ly.0 Lx.0"}, "1 1 0 | 1 1 0", "-----", "y----"},
    {"2+2W", {"Sx.1 Sy.2", "Sy.1 Sx.2"}, "| 1 1 0", "-----", "yy-y-"},
    {"R", {"Sx.1 Sy.1", "Sy.2 Lx.0"}, "0 | 1 2 0", "yy-y-", "yy-y-"},
    {"S", {"Sx.2 Sy.1", "Ly.0 Sx.1"}, "1 | 2 1 0", "-----", "y----"},
    {"CoRR", {"Sx.1", "Lx.0 Lx.0"}, "1 0 | 1 0 0", "-----", "-----"},
    {"CoWW", {"Sx.1 Sx.2"}, "| 1 0 0", "-----", "-----"},
    {"CoWR", {"Sx.1 Lx.0", "Sx.2"}, "2 | 1 0 0", "-----", "-----"},
    {"CoRW", {"Lx.0 Sx.1", "Sx.2"}, "2 | 2 0 0", "-----", "-----"},
    {"release sequence", {"Sx.1 Sy.1", "Ayr1", "Ly.0 Lx.0"}, "1 2 0 | 1 2 0", "-----", "y----"},
};

Litmus variant_of(const Shape& shape, std::size_t variant) {
    Litmus program;
    for (const std::string& pattern : shape.threads) {
        std::string& thread = program.emplace_back();
        for (const char next : pattern)
            thread += next == ' ' ? std::array{"", "", "", "Fxb0", "Fxs0"}[variant]
                                  : std::string(1, next == '.' ? "rbsrr"[variant] : next);
    }
    return program;
}

TEST_CASE("the litmus shapes have exactly the outcomes that each model allows") {
    const std::string model = GENERATE("sc", "tso", "c11");
    const Workspace here;
    here.build("litmus.c");
    for (const Shape& shape : shapes) {
        for (std::size_t variant = 0; variant < (model == "sc" ? 1 : 5); ++variant) {
            const Litmus program = variant_of(shape, variant);
            CAPTURE(model, shape.name, program);
            const std::set<std::string> outcomes = verified_outcomes(here, model, program);
            CHECK(outcomes == naive_outcomes(model, program));
            CHECK(outcomes.contains(shape.odd_outcome) ==
                  (model != "sc" && (model == "tso" ? shape.under_tso : shape.under_c11)[variant] == 'y'));
        }
    }
}

TEST_CASE("a seq_cst load is ordered after the store that it reads only if that is seq_cst too") {
    const auto [program, outcome, is_allowed] = GENERATE(table<Litmus, std::string, bool>({
        {{"Sxl1Lxs0Lys0", "Syl1Lys0Lxs0"}, "1 0 1 0 | 1 1 0", true},
        {{"Sxl1Lxs0Lys0", "Sys1Lxs0"}, "1 0 0 | 1 1 0", true},
        {{"Sxl2Lxs0Lys0", "Sys1Sxs1"}, "2 0 | 2 1 0", true},
        {{"Sxl1Lxs0Lys0", "Syr1Fxs0Lxr0"}, "1 0 0 | 1 1 0", true},
        {{"Sxs1", "Lxs0Lys0", "Sys1Lxs0"}, "1 0 0 | 1 1 0", false},
        {{"Sxs1Axr1", "Lxs0Lys0", "Sys1Lxs0"}, "1 2 0 0 | 2 1 0", false},
    }));
    const std::string model = GENERATE("tso", "c11");
    CAPTURE(model, program);
    const Workspace here;
    here.build("litmus.c");
    const std::set<std::string> outcomes = verified_outcomes(here, model, program);
    CHECK(outcomes.contains(outcome) == is_allowed);
    CHECK(outcomes == naive_outcomes(model, program));
}

/// Mostly loads and stores that cross over, since that is where the models differ.
Litmus random_litmus(Dice& dice, bool has_mutex) {
    Litmus program(2 + dice.below(2));
    const std::string_view orders = std::array{"rrab", "rsss", "rralbs", "bs"}[dice.below(4)];
    int digit = 0;
    for (std::string& thread : program) {
        std::uint32_t variable = dice.below(2);
        for (std::size_t length = program.size() == 2 ? 3 + dice.below(2) : 2 + dice.below(2); length > 0; --length) {
            const char what = "LLLLSSSSACFF"[dice.below(12)];
            variable ^= what != 'F' && !dice.one_in(4) ? 1 : 0;
            thread += {what, static_cast<char>('x' + variable), orders[dice.below(orders.size())],
                       static_cast<char>('1' + digit++ % 9)};
        }
        if (has_mutex && dice.one_in(3))
            thread.insert(4 * dice.below(2), "Mxr0").append("Uxr0");
    }
    return program;
}

TEST_CASE("verify finds the outcomes of a naive enumerator on random programs") {
    const std::string model = GENERATE("sc", "tso", "c11");
    const Workspace here;
    here.build("litmus.c");
    const char* more = std::getenv("UNRAVEL_RANDOM_PROGRAMS");
    int weak_programs = 0;
    for (std::uint64_t seed = 0; seed < (more != nullptr ? std::stoul(more) : 80); ++seed) {
        Dice dice(seed);
        const Litmus program = random_litmus(dice, model != "c11");
        CAPTURE(model, seed, program);
        const std::set<std::string> expected = naive_outcomes(model, program);
        REQUIRE(verified_outcomes(here, model, program) == expected);
        weak_programs += expected != interleaved_outcomes(program, false) ? 1 : 0;
    }
    CHECK((weak_programs > 0) == (model != "sc"));
}

TEST_CASE("under c11 a later store ends a release sequence, and the readers of a lock do not order each other") {
    const Workspace here;
    here.build("c11_orders.c");
    const auto verdict_of = [&](const std::string& name) {
        return here.unravel("verify --memory-model c11 -- ./c11_orders " + name)["verdict"];
    };
    CHECK(verdict_of("overwritten_release") == "race");
    CHECK(verdict_of("reader_after_reader") == "race");
    CHECK(verdict_of("writer_after_reader") == "ok");
}

TEST_CASE("a store that is still buffered is explained, and its flush reorders and bisects") {
    const Workspace here;
    const std::string command = GENERATE("explore", "verify");
    const Json result =
        here.unravel(command + " --memory-model tso -o t -- " + built_sample("textbook/peterson_volatile"));
    CHECK(result["verdict"] == "mutual-exclusion");
    CHECK(result["under_sc"] == "proved");
    CHECK_THAT(result["explanation"][0], mentions("but it was still in T") && mentions("store buffer when"));
    here.check_replay("t", "mutual-exclusion");

    const Json small = here.unravel("bisect t -o small --passing twin");
    here.check_replay("twin", "ok");
    CHECK(small["preemptions"] == 1);
    CHECK_THAT(small["explanation"][0], mentions("store buffer when"));
    const Json& cause = small["cause"];
    REQUIRE(cause["second"]["kind"] == "flush");
    const Json moved =
        here.unravel(fmt::format("reorder small --move {} --before {}", cause["second"]["index"].get<int>(),
                                 cause["first"]["index"].get<int>()));
    CHECK(moved["moved"]["kind"] == "flush");
    // The store to 'turn' is buffered too, and in some schedules that breaks the lock by itself.
    const bool takes_more = small["summary"].dump().find("another schedule") != std::string::npos;
    CHECK(moved["verdict"] == (takes_more ? "mutual-exclusion" : "ok"));
}

TEST_CASE("a load that sees an older store is explained") {
    const Workspace here;
    const std::string command = GENERATE("explore", "verify");
    CHECK(here.unravel(command + " --memory-model c11 -o t -- " +
                       built_sample("textbook/message_passing_relaxed"))["verdict"] == "assertion");
    const Json small = here.unravel("bisect t -o small");
    CHECK_THAT(small["explanation"][0],
               mentions("wrote letter = 7") && mentions("read letter = 0") && mentions("older"));
    CHECK(small["cause"]["second"]["variable"] == "letter");
    CHECK_THAT(here.must("unravel show small"), mentions("Under sc the program holds"));
}

TEST_CASE("correct programs are never flagged under a weak model") {
    const std::string model = GENERATE("tso", "c11");
    const Workspace here;
    here.build("standard_library.cpp", {"gcc", "-O1"});
    here.build("posix.c");
    here.build("races.c");
    for (const char* command :
         {"./standard_library", "./posix mutex_kinds", "./posix other_locks", "./posix futex", "./posix cancel",
          "./posix main_exits_first", "./races fences", "./races release_sequence"}) {
        const Json result = here.unravel(fmt::format("explore --runs 500 --memory-model {} -- {}", model, command));
        INFO(model << ' ' << command << ' ' << result);
        CHECK(result["verdict"] == "ok");
        CHECK(result["races"].empty());
    }
}

TEST_CASE("a loop that stores without end is bounded, and the result says so") {
    const Workspace here;
    here.build("state_spaces.c");
    const Json result = here.unravel("verify --memory-model tso -- ./state_spaces endless_stores");
    CHECK(result["verdict"] == "unfinished");
    CHECK_THAT(result["message"], mentions("store buffer was bounded"));
}

std::string with_advice(const std::string& path, const Json& fences) {
    std::ifstream file(path);
    std::string text;
    int number = 1;
    for (std::string line; std::getline(file, line); text += line + "\n", ++number) {
        for (const Json& advice : fences) {
            const std::string order = "memory_order_" + advice["order"].get<std::string>();
            const std::string fence = "atomic_thread_fence(" + order + ");";
            if (advice["line"] != number)
                continue;
            if (advice["change"] == "fence-after" || advice["change"] == "fence-before")
                line.insert(advice["change"] == "fence-after" ? line.size() : 0, fence);
            else
                line.replace(line.find("memory_order_relaxed"), std::string_view("memory_order_relaxed").size(), order);
        }
    }
    return text;
}

TEST_CASE("the advice of fences, put into the source, mends the program") {
    const auto [name, model, count] =
        GENERATE(table<std::string, std::string, std::size_t>({{"peterson_volatile", "tso", 1},
                                                               {"dekker_volatile", "tso", 2},
                                                               {"bakery_volatile", "tso", 2},
                                                               {"message_passing_relaxed", "c11", 2}}));
    const Toolchain toolchain = GENERATE(Toolchain{"gcc", "-O0"}, Toolchain{"clang", "-O2"});
    CAPTURE(name, toolchain);
    const Workspace here;
    here.build("samples/textbook/" + name + ".c", toolchain);
    const Json result = here.unravel(fmt::format("fences --memory-model {} -- ./{}", model, name));
    INFO(result);
    CHECK(result["proved"] == true);
    REQUIRE(result["fences"].size() == count);

    here.write("mended.c", with_advice(result["fences"][0]["file"], result["fences"]));
    here.must(fmt::format("unravel cc -O1 -I '{}' mended.c -o mended", source_path("samples/textbook").string()));
    CHECK(here.unravel(fmt::format("verify --memory-model {} -- ./mended", model))["verdict"] == "ok");
}

TEST_CASE("where races are allowed, a result with no failure warns of one on plain data") {
    const Workspace here;
    here.write("a.c", "#include <pthread.h>\nint data, ready;\n"
                      "void* send(void* p) { data = 1; __atomic_store_n(&ready, 1, ORDER); return p; }\n"
                      "int main(void) {\n pthread_t t;\n pthread_create(&t, 0, send, 0);\n"
                      " while (!__atomic_load_n(&ready, __ATOMIC_ACQUIRE)) {}\n return data - 1;\n}\n");
    const std::string command = GENERATE("verify", "fences");
    const auto message_with = [&](const std::string& order) {
        here.must("unravel cc -O1 a.c -o a -DORDER=" + order);
        return here.unravel(command + " --memory-model c11 --allow-races -- ./a")["message"];
    };
    CHECK_THAT(message_with("__ATOMIC_RELAXED"), mentions("data race on data"));
    CHECK_THAT(message_with("__ATOMIC_RELEASE"), !mentions("race"));
}

TEST_CASE("fences says when none is needed, when none can help, and when its answer is only sampled") {
    const Workspace here;
    const auto fences = [&](const std::string& options, const std::string& name) {
        return here.unravel("fences --memory-model tso " + options + " -- " + built_sample("textbook/" + name));
    };
    CHECK(fences("", "peterson_fenced")["status"] == "not-needed");
    CHECK_THAT(fences("", "check_then_set")["message"], mentions("fails under sc too"));
    const Json unfair = fences("", "polite_backoff");
    CHECK(unfair["status"] == "fails-under-sc");
    CHECK(unfair["verdict"] == "livelock");
    const Json sampled = fences("--max-states 10 --runs 3000", "peterson_volatile");
    CHECK(sampled["fences"].size() == 1);
    CHECK(sampled["proved"] == false);
    CHECK_THAT(sampled["message"], mentions("only sampled"));
}

} // namespace

} // namespace unravel::test
