#include "console.hpp"

#include "replay/inspect/describe.hpp"
#include "replay/inspect/fit.hpp"
#include "replay/inspect/text.hpp"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <sys/ioctl.h>
#include <unistd.h>
#include <utility>

namespace unravel::cli {
namespace {

bool output_ends_mid_line = false;
std::size_t line_width = SIZE_MAX;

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

std::size_t fit_lines_to_page() {
    winsize terminal{};
    ::ioctl(STDOUT_FILENO, TIOCGWINSZ, &terminal);
    return line_width = std::max<std::size_t>(replay::page_width, terminal.ws_col);
}

void print_line(std::string_view text) {
    const std::string clean = replay::printable_lines(text);
    for (std::size_t start = 0, end = 0; start <= clean.size(); start = end + 1) {
        end = std::min(clean.find('\n', start), clean.size());
        for (const std::string& line : replay::wrapped(std::string_view(clean).substr(start, end - start), line_width))
            print_raw_line(line);
    }
}

void print_cut_line(std::string_view text) {
    print_raw_line(replay::truncated(replay::printable(text), line_width));
}

void print_marked_line(std::string_view mark, std::string_view text) {
    const std::string clean = replay::printable(text);
    std::string_view left = clean;
    do {
        const std::size_t bytes = replay::bytes_in(left, line_width - mark.size());
        print_raw_line(fmt::format("{}{}", mark, left.substr(0, bytes)));
        left.remove_prefix(bytes);
    } while (!left.empty());
}

void print_command(std::string_view lead, std::string_view command) {
    std::string line = fmt::format("{} {}", lead, replay::printable(command));
    // A backslash joins two lines anywhere but between single quotes, so those are closed and opened again.
    for (constexpr std::size_t room_for_join = 2; replay::width_of(line) > line_width;) {
        std::size_t end = line_width - room_for_join;
        while (end > line_width / 2 && ((line[end] & 0xc0) == 0x80 || line[end - 1] == '\\'))
            --end;
        bool is_quoted = false;
        for (std::size_t at = 0; at < end; ++at)
            is_quoted = is_quoted != (line[at] == '\'' && (is_quoted || at == 0 || line[at - 1] != '\\'));
        print_raw_line(line.substr(0, end) + (is_quoted ? "'\\" : "\\"));
        line = (is_quoted ? "'" : "") + line.substr(end);
    }
    print_raw_line(line);
}

void print_verdict(trace::Verdict verdict, std::string_view text) {
    const auto variable = [](const char* name) {
        return std::string_view(std::getenv(name) != nullptr ? std::getenv(name) : "");
    };
    const bool has_colour = ::isatty(STDOUT_FILENO) != 0 && variable("NO_COLOR").empty() && variable("TERM") != "dumb";
    const int colour = verdict == trace::Verdict::Ok ? 32 : trace::is_failure(verdict) ? 31 : 33;
    const std::string name = replay::name_of(verdict);
    std::vector<std::string> lines = replay::wrapped(name + ": " + replay::printable_lines(text), line_width);
    if (has_colour)
        lines.front().replace(0, name.size(), fmt::format("\x1b[1;{}m{}\x1b[0m", colour, name));
    std::ranges::for_each(lines, print_raw_line);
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
