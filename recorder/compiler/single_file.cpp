#include "recorder/compiler/single_file.hpp"

#include "proto/reader.hpp"
#include "proto/temporary_folder.hpp"
#include "recorder/compiler/command.hpp"
#include "recorder/launcher/file_hash.hpp"

#include <algorithm>

namespace unravel::recorder {

namespace {

/// Returns the compiler's messages as the error if it fails.
Result<> compile(const Words& command, const Control& control) {
    const auto answer = run_compiler(command, control);
    if (!answer)
        return fail(answer);
    if (!answer->succeeded)
        return fail("the program does not compile:\n{}", answer->messages);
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
    const auto image = compiler_command(is_c ? Language::C : Language::Cxx,
                                        {is_c ? "-std=gnu17" : "-std=gnu++20", "-O1",
                                         std::filesystem::absolute(source, error), "-lm", "-o", draft})
                           .and_then([&](const Words& command) { return compile(command, control); })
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
