// The `as` that 'unravel cc' has the compiler run. It hooks the inline assembly, and hands over to the real assembler.
// A build runs it for every file, so it is a small program of its own, which starts at once.
#include "recorder/assembler/inline_assembly.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fcntl.h>
#include <filesystem>
#include <sys/mman.h>
#include <unistd.h>
#include <vector>

namespace {

std::string read_to_end(int descriptor) {
    std::string text;
    std::array<char, std::size_t{64} << 10> chunk{};
    for (ssize_t size = 0; (size = ::read(descriptor, chunk.data(), chunk.size())) > 0;)
        text.append(chunk.data(), static_cast<std::size_t>(size));
    return text;
}

/// A gcc may have come with an assembler of its own, and tells the programs that it runs where it is itself.
std::string real_assembler() {
    std::string path;
    if (FILE* answer = std::getenv("COLLECT_GCC") ? ::popen("\"$COLLECT_GCC\" -print-prog-name=as", "r") : nullptr) {
        path = read_to_end(::fileno(answer));
        path = ::pclose(answer) == 0 ? path.substr(0, path.find('\n')) : "";
    }
    std::error_code ignored;
    return path.empty() || std::filesystem::equivalent(path, "/proc/self/exe", ignored) ? "as" : path;
}

bool make_standard_input(std::string_view text) {
    const int file = ::memfd_create("assembly", MFD_CLOEXEC);
    for (ssize_t size = 0; !text.empty() && (size = ::write(file, text.data(), text.size())) > 0;)
        text.remove_prefix(static_cast<std::size_t>(size));
    return text.empty() && ::lseek(file, 0, SEEK_SET) == 0 && ::dup2(file, STDIN_FILENO) == STDIN_FILENO;
}

/// Both compilers put the input right after `-o OUTPUT`, unless it comes through a pipe. Any other command is left
/// alone, and so is a file with nothing to hook.
bool hook_input(std::vector<char*>& arguments) {
    const auto option = std::ranges::find(arguments, std::string_view("-o"));
    if (arguments.end() - option < 2)
        return true;
    const auto input = option + 2;
    if (input == arguments.end() || *input == std::string_view("-"))
        return make_standard_input(unravel::assembler::hook_inline_assembly(read_to_end(STDIN_FILENO)));
    if (std::error_code ignored; !std::filesystem::is_regular_file(*input, ignored))
        return true;
    const std::string source = read_to_end(::open(*input, O_RDONLY | O_CLOEXEC));
    const std::string hooked = unravel::assembler::hook_inline_assembly(source);
    if (hooked == source)
        return true;
    static std::string standard_input = "-";
    *input = standard_input.data();
    return make_standard_input(hooked);
}

} // namespace

int main(int count, char** words) {
    std::vector<char*> arguments(words, words + count);
    std::string assembler = real_assembler();
    if (hook_input(arguments)) {
        arguments.front() = assembler.data();
        arguments.push_back(nullptr);
        ::execvp(assembler.c_str(), arguments.data());
    }
    std::fprintf(stderr, "unravel: cannot run the assembler '%s': %s\n", assembler.c_str(), std::strerror(errno));
    return EXIT_FAILURE;
}
