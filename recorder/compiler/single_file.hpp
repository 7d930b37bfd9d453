// Building a program that is one source file.
#pragma once

#include "proto/result.hpp"
#include "recorder/launcher/run_plan.hpp"

#include <filesystem>

namespace unravel::recorder {

bool is_source_file(const std::filesystem::path& path);

/// Compiles it as 'unravel cc -O1' does, into a folder under `cache` that belongs to this very executable, so that a
/// trace of an earlier build still replays. The error holds what the compiler said, on several lines.
Result<std::filesystem::path> build_single_file(const std::filesystem::path& source, const std::filesystem::path& cache,
                                                const Control& control);

} // namespace unravel::recorder
