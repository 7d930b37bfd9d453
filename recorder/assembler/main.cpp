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
#include <sys/wait.h>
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

/// Returns whether the assembler has taken the text on its standard input. If not, it has printed nothing.
bool assembles(std::vector<char*> arguments, std::size_t input, std::string_view text) {
    std::string standard_input = "-";
    arguments.resize(std::max(arguments.size(), input + 1));
    arguments[input] = standard_input.data();
    arguments.push_back(nullptr);
    const int messages = ::memfd_create("messages", MFD_CLOEXEC);
    const pid_t child = ::fork();
    if (child == 0) {
        if (make_standard_input(text) && ::dup2(messages, STDERR_FILENO) == STDERR_FILENO)
            ::execvp(arguments.front(), arguments.data());
        ::_exit(EXIT_FAILURE);
    }
    if (int status = 0; child < 0 || ::waitpid(child, &status, 0) != child || status != 0)
        return false;
    ::lseek(messages, 0, SEEK_SET);
    std::fputs(read_to_end(messages).c_str(), stderr);
    return true;
}

} // namespace

int main(int count, char** words) {
    std::vector<char*> arguments(words, words + count);
    std::string assembler = real_assembler();
    arguments.front() = assembler.data();

    // Both compilers put the input right after `-o OUTPUT`, unless it comes through a pipe. Any other command is left
    // alone, and so is a file with nothing to hook.
    const auto input =
        static_cast<std::size_t>(std::ranges::find(arguments, std::string_view("-o")) - arguments.begin()) + 2;
    const bool is_piped =
        input == arguments.size() || (input < arguments.size() && arguments[input] == std::string_view("-"));
    std::string source;
    if (std::error_code ignored;
        is_piped || (input < arguments.size() && std::filesystem::is_regular_file(arguments[input], ignored)))
        source = read_to_end(is_piped ? STDIN_FILENO : ::open(arguments[input], O_RDONLY | O_CLOEXEC));
    // The hooks may put a short jump out of reach. The file then goes without, and its atomic instructions are a blind
    // spot. An error of the program's own shows in that second try too.
    if (const std::string hooked = unravel::assembler::hook_inline_assembly(source);
        hooked != source && assembles(arguments, input, hooked))
        return EXIT_SUCCESS;
    arguments.push_back(nullptr);
    if (!is_piped || make_standard_input(source))
        ::execvp(assembler.c_str(), arguments.data());
    std::fprintf(stderr, "unravel: cannot run the assembler '%s': %s\n", assembler.c_str(), std::strerror(errno));
    return EXIT_FAILURE;
}
