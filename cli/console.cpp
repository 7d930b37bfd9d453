#include "console.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"

#include <cstdio>
#include <cstdlib>
#include <unistd.h>
#include <utility>

namespace unravel::cli {
namespace {

bool output_ends_mid_line = false;

void put(std::FILE* stream, std::string_view bytes) {
    std::fwrite(bytes.data(), 1, bytes.size(), stream);
}

} // namespace

void print_raw_line(std::string_view text) {
    if (std::exchange(output_ends_mid_line, false))
        put(stdout, "\n");
    put(stdout, text);
    put(stdout, "\n");
}

void print_line(std::string_view text) {
    print_raw_line(replay::printable_lines(text));
}

void print_verdict(trace::Verdict verdict, std::string_view text) {
    const auto variable = [](const char* name) {
        return std::string_view(std::getenv(name) != nullptr ? std::getenv(name) : "");
    };
    const bool has_colour = ::isatty(STDOUT_FILENO) != 0 && variable("NO_COLOR").empty() && variable("TERM") != "dumb";
    const int colour = verdict == trace::Verdict::Ok ? 32 : trace::is_failure(verdict) ? 31 : 33;
    const std::string name =
        has_colour ? fmt::format("\x1b[1;{}m{}\x1b[0m", colour, replay::name_of(verdict)) : replay::name_of(verdict);
    print_raw_line(name + ": " + replay::printable_lines(text));
}

void print_error(std::string_view text) {
    put(stderr, "unravel: " + replay::printable(text) + "\n");
}

Result<> flush_output() {
    if ((std::fflush(stdout) != 0 || std::ferror(stdout) != 0) && errno != EPIPE)
        return fail("cannot write to standard output: {}", system_message());
    return {};
}

void forward_output(int descriptor, std::string_view bytes) {
    std::FILE* stream = descriptor == STDOUT_FILENO ? stdout : stderr;
    put(stream, bytes);
    std::fflush(stream);
    if (stream == stdout && !bytes.empty())
        output_ends_mid_line = !bytes.ends_with('\n');
}

void ProgressLine::show(std::string_view text) {
    const auto now = std::chrono::steady_clock::now();
    if (now - last_ < std::chrono::milliseconds(200) || ::isatty(STDERR_FILENO) == 0)
        return;
    last_ = now;
    shown_ = true;
    put(stderr, fmt::format("\r{}\x1b[K", text));
}

void ProgressLine::clear() {
    if (std::exchange(shown_, false))
        put(stderr, "\r\x1b[K");
}

} // namespace unravel::cli
