// 'unravel record': real runs, with the threads in parallel or one at a time.
#pragma once

#include "recorder/launcher/launcher.hpp"

#include <filesystem>

namespace unravel::recorder {

enum class Threading : std::uint8_t {
    AsNeeded, ///< Serial if the program has code with atomic instructions and no hooks.
    Serial,
    Parallel,
};

struct RecordOptions {
    std::uint64_t runs = 1; ///< Every parallel run after the first has random delays.
    std::uint64_t max_size = default_max_size;
    bool all_accesses = false;
    Threading threading = Threading::AsNeeded;
    /// If the launcher has a judge, this may change or replace each trace that it has judged.
    std::function<Result<>(trace::Trace&)> review;
    /// Sees the output of a single run as it comes. Repeated runs keep theirs in the trace alone.
    std::function<void(int descriptor, std::string_view bytes)> on_output;
    std::function<void(std::uint64_t runs)> on_progress;
};

struct Recording {
    trace::Trace summary; ///< Without its events, which may not fit in memory.
    std::uint64_t runs = 0;
    Control::Clock::duration last_run_time{};
    Control::Clock::duration longest_passing_time{}; ///< Of the runs before the last.
};

/// Runs the program until a run does not end well, and writes the last run's trace to `path`.
Result<Recording> record(Launcher& launcher, const RecordOptions& options, const std::filesystem::path& path,
                         const Control& control);

} // namespace unravel::recorder
