#include "recorder/compiler/command.hpp"
#include "running.hpp"

namespace unravel::cli {
namespace {

Result<int> compile(recorder::Language language, const Words& words) {
    const auto command = recorder::compiler_command(language, words);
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
