// All printing goes through here, so that nothing from a trace can send a control sequence to the terminal.
#pragma once

#include "proto/operation.hpp"
#include "proto/result.hpp"

#include <chrono>
#include <string_view>

namespace unravel::cli {

/// From now on, lines fit the page or a wider terminal. Returns that width.
std::size_t fit_lines_to_page();

/// Where lines have to fit, these three break a long one, cut it short, and continue it as a shell would.
void print_line(std::string_view text);
void print_cut_line(std::string_view text);
void print_command(std::string_view lead, std::string_view command);
/// Keeps every character, and puts the mark before each part.
void print_marked_line(std::string_view mark, std::string_view text);
/// "verdict: text". On a terminal the verdict has a colour, unless NO_COLOR is set.
void print_verdict(trace::Verdict verdict, std::string_view text);
void print_error(std::string_view text);
/// A line that is known to be safe already, such as JSON.
void print_raw_line(std::string_view text);
Result<> flush_output();

/// Passes on what the program that is running has just printed.
void forward_output(int descriptor, std::string_view bytes);

/// A status line that shows only on a terminal, and is wiped at the end.
class ProgressLine {
public:
    ProgressLine() = default;
    ProgressLine(const ProgressLine&) = delete;
    ProgressLine& operator=(const ProgressLine&) = delete;
    ~ProgressLine() { clear(); }

    void show(std::string_view text);
    void clear();

private:
    std::chrono::steady_clock::time_point last_ = std::chrono::steady_clock::now();
    bool shown_ = false;
};

} // namespace unravel::cli
