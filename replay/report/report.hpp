// A trace as a page for a bug tracker. Whatever comes from the trace stays text.
#pragma once

#include "proto/result.hpp"
#include "replay/explain/explanation.hpp"
#include "replay/races/races.hpp"

#include <filesystem>

namespace unravel::replay {

/// What both forms are made from. The trace must outlive it.
struct Report {
    /// `file` is what the reader will know the trace as.
    Report(const Trace& of, const std::string& file);

    const Trace& trace;
    Explanation explanation;
    std::vector<std::string> race_lines;
    std::string facts; ///< The counts, the memory model and the command.
    std::string replay_command;
    std::vector<std::pair<std::string, std::vector<std::string>>> outputs; ///< Each a title and the last lines.
};

std::string markdown_of(const Report& report);
/// One page that loads nothing else.
std::string html_of(const Report& report);

/// Markdown if the name ends in ".md" or ".markdown", and else HTML.
Result<> write_report(const Report& report, const std::filesystem::path& path);

} // namespace unravel::replay
