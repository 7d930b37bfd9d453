#include "support/workspace.hpp"

#include "proto/reader.hpp"
#include "replay/inspect/text.hpp"

#include <fstream>
#include <sstream>
#include <sys/wait.h>

namespace unravel::test {
namespace {

namespace fs = std::filesystem;

fs::path program_path(const std::string& source) {
    return source_path(source.starts_with("samples/") ? source : "tests/programs/" + source);
}

int status_for(const std::string& verdict) {
    return verdict == "ok" ? 0 : verdict == "unfinished" || verdict == "diverged" ? 3 : 1;
}

std::string quoted(const fs::path& path) {
    return replay::shell_word(path.string());
}

} // namespace

std::ostream& operator<<(std::ostream& stream, const Toolchain& toolchain) {
    return stream << toolchain.compiler << ' ' << toolchain.flags;
}

std::string cxx_compiler_for(const std::string& compiler) {
    const std::size_t version = std::min(compiler.find('-'), compiler.size());
    return (compiler.starts_with("gcc") ? "g++" : "clang++") + compiler.substr(version);
}

std::vector<Toolchain> both_compilers() {
    return {{"gcc", "-O1"}, {"clang", "-O2"}};
}

std::vector<Toolchain> all_toolchains() {
    return {{"gcc", "-O0"}, {"gcc", "-O1"}, {"gcc", "-O2"}, {"clang", "-O0"}, {"clang", "-O1"}, {"clang", "-O2"}};
}

fs::path source_path(const std::string& relative) {
    return fs::path(UNRAVEL_SOURCE_DIR) / relative;
}

std::string built_sample(const std::string& name) {
    return quoted(fs::path(UNRAVEL_BIN_DIR).parent_path() / "samples" / name);
}

Workspace::Workspace() {
    std::string pattern = fs::temp_directory_path() / "unravel-test-XXXXXX";
    REQUIRE(::mkdtemp(pattern.data()) != nullptr);
    folder_ = fs::canonical(pattern);
}

Workspace::~Workspace() {
    std::error_code ignored;
    fs::remove_all(folder_, ignored);
}

void Workspace::write(const std::string& name, const std::string& bytes) const {
    std::ofstream(path(name), std::ios::binary) << bytes;
}

std::string Workspace::read(const std::string& name) const {
    const auto bytes = trace::read_file(path(name));
    REQUIRE(bytes);
    return *bytes;
}

Output Workspace::shell(const std::string& command) const {
    const std::string script = fmt::format("cd {} && export PATH={}:\"$PATH\" && {{ {}\n}} </dev/null >.out 2>.err",
                                           quoted(folder_), quoted(UNRAVEL_BIN_DIR), command);
    const int status = std::system(script.c_str());
    return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, read(".out"), read(".err")};
}

std::string Workspace::must(const std::string& command) const {
    Output output = shell(command);
    INFO(command << '\n' << output.out << output.err);
    REQUIRE(output.status == 0);
    return std::move(output.out);
}

void Workspace::build(const std::string& source, const Toolchain& toolchain, const std::string& more) const {
    const fs::path file = program_path(source);
    must(fmt::format("UNRAVEL_CC={} UNRAVEL_CXX={} unravel {} -Wall -Wextra -Werror {} {} -o {} {}", toolchain.compiler,
                     cxx_compiler_for(toolchain.compiler),
                     file.extension() == ".c" ? "cc -std=gnu11" : "c++ -std=c++20", toolchain.flags, quoted(file),
                     quoted(file.stem()), more));
}

Json Workspace::unravel(const std::string& command) const {
    const std::size_t gap = command.find(' ');
    const std::string name = command.substr(0, gap);
    const Output output = shell(fmt::format("unravel {} --json{}", name, command.substr(gap)));
    INFO("unravel " << command << '\n' << output.out << output.err);
    Json json = Json::parse(output.out, nullptr, false);
    REQUIRE(json.is_object());
    const bool is_mended = name == "fences" && json.at("status") == "mended";
    CHECK(output.status == (name == "show" || name == "diff" || is_mended ? 0 : status_for(json.at("verdict"))));
    return json;
}

std::vector<Json> Workspace::events(const std::string& trace, const std::string& kind) const {
    std::istringstream lines(must("unravel events --json " + trace));
    std::vector<Json> events;
    for (std::string line; std::getline(lines, line);)
        if (Json event = Json::parse(line); kind.empty() || event.at("kind") == kind)
            events.push_back(std::move(event));
    return events;
}

trace::Trace Workspace::load(const std::string& trace) const {
    auto loaded = trace::load(path(trace));
    INFO((loaded ? "" : loaded.error().message));
    REQUIRE(loaded);
    return std::move(*loaded);
}

void Workspace::check_replay(const std::string& trace, const std::string& verdict) const {
    const Json replayed = unravel("replay " + trace);
    INFO(replayed);
    CHECK(replayed.at("verdict") == verdict);
    CHECK(replayed.value("same_output", verdict == "unfinished"));
}

void Workspace::check_correct(const std::string& command, int runs) const {
    for (const std::string& how : {std::string("record -o t"), fmt::format("explore --runs {}", runs)}) {
        const Json result = unravel(fmt::format("{} -- {}", how, command));
        INFO(how << " -- " << command << '\n' << result);
        CHECK(result.at("verdict") == "ok");
        CHECK(result.at("races").empty());
        CHECK(result.at("blind_spots").empty());
    }
    check_replay("t", "ok");
}

int line_with(const std::string& source, const std::string& text) {
    std::ifstream file(program_path(source));
    int number = 1;
    for (std::string line; std::getline(file, line); ++number)
        if (line.find(text) != std::string::npos)
            return number;
    FAIL(source << " has no line with " << text);
    return 0;
}

} // namespace unravel::test
