// Memory has the names, types and values that the source gives it.
#include "proto/reader.hpp"
#include "support/workspace.hpp"

#include <regex>
#include <set>
#include <sstream>

namespace unravel::test {
namespace {

std::set<std::string> accesses_on_line(const std::vector<Json>& events, const std::string& file, int line) {
    std::set<std::string> found;
    for (const Json& event : events)
        if (event["line"] == line && event["variable"].is_string() && event["file"].get<std::string>().ends_with(file))
            found.insert(event["variable"].get<std::string>() +
                         (event.contains("shown") ? " = " + event["shown"].get<std::string>() : ""));
    return found;
}

void check_arrows(const std::string& source, const Toolchain& toolchain) {
    CAPTURE(source, toolchain);
    const Workspace here;
    here.build(source, toolchain);
    REQUIRE(here.unravel("record -o t -- ./" + std::filesystem::path(source).stem().string())["verdict"] == "ok");
    const std::vector<Json> events = here.events("t");
    const bool has_libstdcxx = toolchain.flags.find("libc++") == std::string::npos;
    const std::regex arrow(has_libstdcxx ? R"(// (?:libstdc\+\+ )?-> (.*))" : "// -> (.*)");
    std::istringstream text(trace::read_file(source_path("tests/programs/" + source)).value());
    int number = 0;
    int arrows = 0;
    for (std::string line; std::getline(text, line);) {
        ++number;
        std::smatch match;
        if (!std::regex_search(line, match, arrow))
            continue;
        ++arrows;
        const std::string literal = std::regex_replace(match[1].str(), std::regex(R"([^\w~ ])"), R"(\$&)");
        const std::regex wanted(std::regex_replace(literal, std::regex("~"), ".*"));
        const std::set<std::string> found = accesses_on_line(events, source, number);
        CAPTURE(line, found);
        CHECK(std::ranges::any_of(found, [&](const std::string& access) { return std::regex_match(access, wanted); }));
    }
    CHECK(arrows > 15);
    for (const Json& event : events)
        if (!event.contains("bookkeeping"))
            CHECK_THAT(event["text"], !mentions("_M_"));
}

TEST_CASE("a C program's heap, pools and thread-locals have names and values") {
    check_arrows("names_in_c.c", GENERATE(from_range(all_toolchains())));
}

TEST_CASE("containers read as their elements, and the library's classes as one thing") {
    check_arrows("names_in_cpp.cpp", GENERATE(Toolchain{"gcc", "-O0"}, Toolchain{"gcc", "-O2"},
                                              Toolchain{"clang", "-O2"}, Toolchain{"clang", "-O1 -stdlib=libc++"}));
}

TEST_CASE("an event has its source type, and a packed trace without values has no key of a map") {
    const Workspace here;
    here.build("names_in_cpp.cpp");
    here.unravel("record -o t -- ./names_in_cpp");
    std::map<std::string, std::string> types;
    for (const Json& event : here.events("t"))
        if (event.contains("type"))
            types[event["variable"]] = event["type"];
    CHECK(types["hall[4].state"] == "State");
    CHECK(types["session->lock"] == "std::mutex");
    CHECK(types["session->user"] == "std::string");
    CHECK(types["session->room"] == "std::atomic<Room*>");
    CHECK(types["hall"] == "std::vector<Room>");
    CHECK(std::ranges::any_of(here.events("t", "write"), [](const Json& event) {
        return event["variable"] == "count_progress_frame#1.progress";
    }));

    const std::string unpack = "unzip -p t.zip trace.unravel | zstd -dc";
    CHECK_THAT(here.must("unravel pack t --no-source -o t.zip >/dev/null && " + unpack), mentions("blue"));
    CHECK_THAT(here.must("unravel pack t --no-source --no-values -o t.zip >/dev/null && " + unpack), !mentions("blue"));
    CHECK_THAT(here.must("unravel events t.zip"), mentions("suites[#1].floor"));
}

TEST_CASE("without debug information, memory goes by symbols and offsets") {
    const Workspace here;
    here.build("names_in_c.c");
    here.must("objcopy --strip-debug names_in_c");
    REQUIRE(here.unravel("record -o t -- ./names_in_c")["verdict"] == "ok");
    CHECK_THAT(here.must("unravel events t"), mentions("read server = ") && mentions("wrote heap(library code)#2+"));
}

TEST_CASE("a class that is defined in another file has its fields") {
    const Toolchain toolchain = GENERATE(from_range(both_compilers()));
    CAPTURE(toolchain);
    const Workspace here;
    here.write("gauge.hpp", "struct Gauge { virtual ~Gauge(); void raise(); int level = 0; };\n");
    here.write("gauge.cpp", "#include \"gauge.hpp\"\nGauge::~Gauge() = default;\nvoid Gauge::raise() { ++level; }\n");
    here.write("main.cpp",
               "#include \"gauge.hpp\"\n#include <thread>\n"
               "int main() { Gauge gauge; std::thread([&] { gauge.raise(); }).join(); return gauge.level - 1; }\n");
    here.must(fmt::format("UNRAVEL_CXX={} unravel c++ {} main.cpp gauge.cpp -o gauge",
                          toolchain.compiler == "gcc" ? "g++" : "clang++", toolchain.flags));
    here.unravel("record -o t -- ./gauge");
    CHECK_THAT(here.must("unravel events t"), mentions("wrote gauge.level = 1"));
}

} // namespace
} // namespace unravel::test
