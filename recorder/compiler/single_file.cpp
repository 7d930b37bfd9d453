#include "recorder/compiler/single_file.hpp"

#include "proto/reader.hpp"
#include "proto/temporary_folder.hpp"
#include "recorder/compiler/command.hpp"
#include "recorder/launcher/child.hpp"
#include "recorder/launcher/executable.hpp"
#include "recorder/launcher/file_hash.hpp"

#include <algorithm>
#include <fcntl.h>
#include <sys/wait.h>

namespace unravel::recorder {

namespace {

/// Returns the compiler's messages as the error if it fails.
Result<> run_compiler(const std::vector<std::string>& command, const Control& control) {
    const auto compiler = find_in_path(command.front());
    if (!compiler)
        return fail("cannot find the compiler {}; install it", command.front());
    const Descriptor no_input(::open("/dev/null", O_RDONLY | O_CLOEXEC));
    auto child = Child::start({.path = *compiler, .arguments = command, .directory = "."}, {.input = no_input.get()});
    if (!child)
        return fail(child);
    std::string messages;
    while (!child->poll(std::chrono::milliseconds(20), [&](int, std::string_view bytes) { messages += bytes; }))
        if (const char* reason = control.stop_reason())
            return fail("the compiler did not finish, because {}", reason);
    if (!WIFEXITED(child->status()) || WEXITSTATUS(child->status()) != 0)
        return fail("the program does not compile:\n{}", messages);
    return {};
}

} // namespace

bool is_source_file(const std::filesystem::path& path) {
    return std::ranges::count(std::array<std::string_view, 6>{".c", ".cc", ".cpp", ".cxx", ".c++", ".C"},
                              path.extension().native()) != 0;
}

Result<std::filesystem::path> build_single_file(const std::filesystem::path& source, const std::filesystem::path& cache,
                                                const Control& control) {
    const auto folder = TemporaryFolder::create();
    if (!folder)
        return fail(folder);
    std::error_code error;
    const bool is_c = source.extension() == ".c";
    const std::filesystem::path draft = folder->path() / "program";
    const auto image =
        compiler_command(
            is_c ? Language::C : Language::Cxx,
            {is_c ? "-std=gnu17" : "-std=gnu++20", "-O1", std::filesystem::absolute(source, error), "-lm", "-o", draft})
            .and_then([&](const std::vector<std::string>& command) { return run_compiler(command, control); })
            .and_then([&] { return trace::read_file(draft); });
    if (!image)
        return fail(image);
    const std::filesystem::path program = cache / sha256_of(*image).substr(0, 16) / source.stem();
    std::filesystem::create_directories(program.parent_path(), error);
    if (trace::read_file(program).value_or("") != *image)
        std::filesystem::copy_file(draft, program, std::filesystem::copy_options::overwrite_existing, error);
    if (error)
        return fail("cannot write {}: {}", program.string(), error.message());
    return program;
}

} // namespace unravel::recorder
