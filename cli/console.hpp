// All printing goes through here, so that nothing from a trace can send a control sequence to the terminal.
#pragma once

#include "proto/operation.hpp"
#include "proto/result.hpp"

#include <chrono>
#include <string_view>

namespace unravel::cli {

void print_line(std::string_view text);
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
