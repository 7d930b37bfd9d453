// Using the built product from a test, as a user's script would.
#pragma once

#include "proto/trace.hpp"
#include "support/catch.hpp"

#include <filesystem>
#include <fmt/format.h>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

namespace unravel::test {

using Json = nlohmann::json;

struct Output {
    int status = 0;
    std::string out;
    std::string err;
};

/// A compiler and its flags, such as {"clang", "-O2"}.
struct Toolchain {
    std::string compiler = "gcc";
    std::string flags = "-O1";
};

std::ostream& operator<<(std::ostream& stream, const Toolchain& toolchain);

/// "g++-12" for "gcc-12", and so on.
std::string cxx_compiler_for(const std::string& compiler);

/// Each compiler once, at different levels.
std::vector<Toolchain> both_compilers();
/// Each compiler at -O0, -O1 and -O2.
std::vector<Toolchain> all_toolchains();

/// The path of a file of this repository.
std::filesystem::path source_path(const std::string& relative);

/// The path of a sample that the build has made, such as "textbook/peterson", quoted for a shell.
std::string built_sample(const std::string& name);

/// A temporary folder in which commands run, with build/bin first in PATH.
class Workspace {
public:
    Workspace();
    Workspace(const Workspace&) = delete;
    Workspace& operator=(const Workspace&) = delete;
    ~Workspace();

    std::filesystem::path path(const std::string& name) const { return folder_ / name; }
    void write(const std::string& name, const std::string& bytes) const;
    std::string read(const std::string& name) const;

    Output shell(const std::string& command) const;
    /// The same, and the test ends unless the command succeeds. Returns its standard output.
    std::string must(const std::string& command) const;

    /// Compiles a file of tests/programs, or one of "samples/", to "./NAME" without the extension.
    void build(const std::string& source, const Toolchain& toolchain = {}, const std::string& more = "") const;

    /// Runs "unravel COMMAND" with --json, and checks that the exit status fits the verdict.
    Json unravel(const std::string& command) const;
    /// The events of a trace, or those of one kind.
    std::vector<Json> events(const std::string& trace, const std::string& kind = "") const;
    trace::Trace load(const std::string& trace) const;

    /// The test fails unless the trace replays to this verdict with the same output.
    void check_replay(const std::string& trace, const std::string& verdict) const;
    /// The test fails unless the command records, replays and explores as "ok", with no race and no blind spot.
    void check_correct(const std::string& command, int runs = 30) const;

private:
    std::filesystem::path folder_;
};

/// The number of the line of a source, as for `build`, that holds this text.
int line_with(const std::string& source, const std::string& text);

} // namespace unravel::test
