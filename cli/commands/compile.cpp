#include "console.hpp"
#include "recorder/compiler/command.hpp"
#include "running.hpp"

namespace unravel::cli {
namespace {

Result<int> compile(recorder::Language language, const Words& words) {
    if (words == Words{"--help"}) {
        const bool is_c = language == recorder::Language::C;
        print_line(fmt::format(
            "Compiles and links with instrumentation. It takes the real compiler's arguments.\n"
            "Usage: unravel {0} [OPTIONS] ARGUMENTS\n\n"
            "Options:\n"
            "  --keep-calls                Keep every function a real call, for --lock-function\n"
            "  --compiler FILE             The real compiler; it must come first (default: ${1}, or {0})\n\n"
            "Example:\n"
            "  unravel {0} -O1 lock.{2} -o lock",
            is_c ? "cc" : "c++", is_c ? "UNRAVEL_CC" : "UNRAVEL_CXX", is_c ? "c" : "cpp"));
        return 0;
    }
    const bool names_compiler = words.size() >= 2 && words[0] == "--compiler";
    const auto command = names_compiler
                             ? recorder::compiler_command(language, {words.begin() + 2, words.end()}, words[1])
                             : recorder::compiler_command(language, words);
    return command ? execute(*command) : fail(command);
}

} // namespace

Result<int> run_cc(const Words& words) {
    return compile(recorder::Language::C, words);
}

Result<int> run_cxx(const Words& words) {
    return compile(recorder::Language::Cxx, words);
}

} // namespace unravel::cli
