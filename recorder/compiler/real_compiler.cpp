#include "recorder/compiler/real_compiler.hpp"

#include "recorder/launcher/child.hpp"
#include "recorder/launcher/executable.hpp"

#include <cstdlib>
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

namespace unravel::recorder {
namespace {

/// The name of the file tells at no cost. A script, or a link to ccache, has to be asked.
Result<bool> is_clang(const Words& command, const char* variable) {
    const auto path = find_in_path(command.back());
    if (!path)
        return fail("cannot find the compiler '{}'; install it, or name another in {}", command.back(), variable);
    std::error_code ignored;
    const std::string name = std::filesystem::canonical(*path, ignored).filename();
    const auto has = [&](std::string_view part) { return name.find(part) != std::string::npos; };
    if (name.starts_with("unravel"))
        return fail("{} must name the real compiler, not unravel", variable);
    if (has("clang") || has("gcc") || has("g++"))
        return has("clang");

    Words question = command;
    append(question, {std::string(compiler_probe), "-dM", "-E", "-x", "c", "/dev/null"});
    const auto macros = run_compiler(question);
    if (!macros)
        return fail(macros);
    if (macros->output.find("#define __GNUC__ ") == std::string::npos)
        return fail("'{}' is neither gcc nor clang; name the real compiler in {}", command.back(), variable);
    return macros->output.find("#define __clang__ ") != std::string::npos;
}

} // namespace

Result<RealCompiler> find_real_compiler(Language language, const std::string& named) {
    const char* variable = language == Language::C ? "UNRAVEL_CC" : "UNRAVEL_CXX";
    const char* configured = std::getenv(variable);
    const Words words = named.empty() ? split_words(configured != nullptr ? configured : "") : Words{named};
    const auto options = std::ranges::find_if(words, [](const std::string& word) { return word.starts_with('-'); });
    RealCompiler compiler{.command = {words.begin(), options}, .options = {options, words.end()}};
    if (compiler.command.empty())
        compiler.command = {language == Language::C ? "cc" : "c++"};
    const auto clang = is_clang(compiler.command, variable);
    if (!clang)
        return fail(clang);
    compiler.is_clang = *clang;
    return compiler;
}

bool knows_flag(const RealCompiler& compiler, const std::string& flag) {
    Words question = compiler.command;
    append(question, {flag, "-E", "-x", "c", "/dev/null"});
    const auto answer = run_compiler(question);
    return answer && answer->succeeded;
}

Result<std::filesystem::path> find_compiler_file(const RealCompiler& compiler, const std::string& name) {
    Words question = compiler.command;
    question.push_back("-print-file-name=" + name);
    const auto answer = run_compiler(question);
    if (!answer)
        return fail(answer);
    // A compiler that does not have the file prints the bare name.
    const std::filesystem::path path = answer->output.substr(0, answer->output.find('\n'));
    if (!path.is_absolute())
        return fail("{} has no {}", compiler.command.back(), name);
    return path;
}

Result<CompilerAnswer> run_compiler(const Words& command, const Control& control) {
    const auto compiler = find_in_path(command.front());
    if (!compiler)
        return fail("cannot find the compiler {}; install it", command.front());
    const Descriptor no_input(::open("/dev/null", O_RDONLY | O_CLOEXEC));
    auto child = Child::start({.path = *compiler, .arguments = command, .directory = "."}, {.input = no_input.get()});
    if (!child)
        return fail(child);
    CompilerAnswer answer;
    const auto collect = [&](int descriptor, std::string_view bytes) {
        (descriptor == STDOUT_FILENO ? answer.output : answer.messages) += bytes;
    };
    while (!child->poll(std::chrono::milliseconds(20), collect))
        if (const char* reason = control.stop_reason())
            return fail("the compiler did not finish, because {}", reason);
    answer.succeeded = WIFEXITED(child->status()) && WEXITSTATUS(child->status()) == 0;
    return answer;
}

} // namespace unravel::recorder
