// The rules of recorder/runtime/layers.txt, and what the runtime may bring into a program.
#include "proto/reader.hpp"
#include "recorder/launcher/executable.hpp"
#include "recorder/launcher/launcher.hpp"
#include "support/workspace.hpp"

#include <fstream>
#include <regex>

namespace unravel::test {
namespace {

namespace fs = std::filesystem;

/// The text of each file, by its path within the runtime.
using RuntimeSources = std::map<std::string, std::string>;

RuntimeSources runtime_sources() {
    const fs::path root = source_path("recorder/runtime");
    RuntimeSources sources;
    for (const fs::directory_entry& file : fs::recursive_directory_iterator(root))
        if (file.is_regular_file() && file.path().parent_path() != root)
            sources[file.path().lexically_relative(root)] = trace::read_file(file.path()).value();
    return sources;
}

std::vector<std::string> runtime_layers() {
    std::vector<std::string> layers;
    std::ifstream list(source_path("recorder/runtime/layers.txt"));
    for (std::string line; std::getline(list, line);)
        if (!line.starts_with('#'))
            layers.push_back(line.substr(0, line.find(' ')));
    return layers;
}

std::string broken_layer_rules(const RuntimeSources& sources) {
    const std::vector<std::string> layers = runtime_layers();
    const auto layer_of = [&](const std::string& path) {
        return std::ranges::find(layers, path.substr(0, path.find('/')));
    };
    const std::regex include(R"re(#\s*include\s*(?:"([^"]*)"|<(recorder/[^>]*)>))re");
    const std::regex of_processor(
        R"(__builtin_ia32|\bREG_[A-Z]|gregs|uc_mcontext|__asm__ volatile|Zydis|intrin\.h|<asm/)");
    const std::regex of_backend(R"(fiber|has_snapshot|kernel_threads\()", std::regex::icase);
    // ThreadSanitizer's fibers are the program's coroutines.
    const std::regex harmless(R"(//.*|__tsan_\w+)");
    const std::string runtime = "recorder/runtime/";

    std::string broken;
    for (const auto& [path, text] : sources) {
        const auto own = layer_of(path);
        if (own == layers.end())
            broken += path + " is in no layer\n";
        for (std::sregex_iterator match(text.begin(), text.end(), include), end; match != end; ++match) {
            const std::string included = (*match)[1].str() + (*match)[2].str();
            const bool is_allowed =
                included.starts_with(runtime)
                    ? layer_of(included.substr(runtime.size())) <= own &&
                          (path.starts_with("processor/") || included.find("x86_64") == std::string::npos)
                    : included.starts_with("recorder/protocol/") || included.starts_with("proto/");
            if (!is_allowed || included.find("..") != std::string::npos)
                broken += fmt::format("{} includes {}\n", path, included);
        }
        const std::string code = std::regex_replace(text, harmless, "");
        if (!path.starts_with("processor/x86_64/") && (path.ends_with(".S") || std::regex_search(code, of_processor)))
            broken += path + " depends on the processor\n";
        if (own < layer_of("backends") && std::regex_search(code, of_backend))
            broken += path + " depends on the backend\n";
    }
    return broken;
}

TEST_CASE("the runtime keeps to its layers") {
    const RuntimeSources sources = runtime_sources();
    REQUIRE(sources.contains("step/entry.cpp"));
    const std::string broken = broken_layer_rules(sources);
    INFO(broken);
    CHECK(broken.empty());
}

TEST_CASE("the layer test notices each way to break the rules") {
    const auto [path, text, complaint] = GENERATE(table<std::string, std::string, std::string>({
        {"thread/a.cpp", "#include \"recorder/runtime/step/entry.hpp\"", "includes"},
        {"thread/a.cpp", "#include <recorder/runtime/step/entry.hpp>", "includes"},
        {"thread/a.cpp", "#include \"../step/entry.hpp\"", "includes"},
        {"start/a.cpp", "#include \"recorder/launcher/child.hpp\"", "includes"},
        {"start/a.cpp", "#include \"recorder/runtime/processor/x86_64/definitions.hpp\"", "includes"},
        {"core/a.cpp", "", "no layer"},
        {"step/a.cpp", "context.gregs[REG_RIP]", "processor"},
        {"engines/a.cpp", "if (plan.search.fibers != 0)", "backend"},
    }));
    CHECK_THAT(broken_layer_rules({{path, text}}), mentions(complaint));
}

TEST_CASE("an instrumented program needs no library that the plain one does not") {
    const Workspace here;
    here.write("a.c", "#include <pthread.h>\n#include <stdio.h>\nint main(void) { return !puts(\"\"); }\n");
    here.write("a.cpp", "#include <thread>\nint main() { std::thread([] {}).join(); }\n");
    const auto [wrapper, plain, source] = GENERATE(table<std::string, std::string, std::string>({
        {"UNRAVEL_CC=gcc unravel cc", "gcc", "a.c"},
        {"UNRAVEL_CC=clang unravel cc", "clang", "a.c"},
        {"UNRAVEL_CXX=g++ unravel c++", "g++", "a.cpp"},
        {"UNRAVEL_CXX=clang++ unravel c++", "clang++", "a.cpp"},
    }));
    here.must(fmt::format("{0} {2} -o instrumented && {1} {2} -o plain", wrapper, plain, source));
    const auto libraries_of = [&](const char* program) {
        return here.must(fmt::format("ldd ./{} | awk '{{print $1}}' | sort", program));
    };
    CHECK_THAT(libraries_of("plain"), mentions("libc.so"));
    CHECK(libraries_of("instrumented") == libraries_of("plain"));
}

TEST_CASE("the runtime initialises no variable in a constructor, since it has started before those") {
    const Workspace here;
    const std::string symbols =
        here.must("nm \"$(dirname \"$(command -v unravel)\")/../lib/unravel/unravel_runtime.o\"");
    CHECK_THAT(symbols, mentions("unravel_preinit") && !mentions("_GLOBAL__sub_I"));
}

TEST_CASE("the runtime has its assertions only if the build asks, and one that fails gives no verdict") {
    const Workspace here;
    here.build("samples/lost_update.c");
    const std::string check = "fibers <= protocol::max_fibers";
    CHECK((here.read("lost_update").find(check) != std::string::npos) == UNRAVEL_HAS_CHECKS);
    if constexpr (UNRAVEL_HAS_CHECKS) {
        const recorder::Launcher launcher(recorder::identify_program({here.path("lost_update")}).value());
        const auto run =
            launcher.run({.mode = protocol::Mode::Random, .search = {.fibers = protocol::max_fibers + 1}}, {});
        REQUIRE(!run);
        CHECK_THAT(run.error().message, mentions("a fault in unravel") && mentions("fibers.cpp:") && mentions(check));
    }
}

} // namespace
} // namespace unravel::test
