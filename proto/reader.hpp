#pragma once

#include "proto/result.hpp"
#include "proto/trace.hpp"

#include <filesystem>

namespace unravel::trace {

/// Reads and validates a trace. One that was cut off opens as far as it is whole, with the verdict Unfinished.
Result<Trace> load(const std::filesystem::path& path);

/// The same from memory. `name` is for the error messages.
Result<Trace> parse(std::string_view bytes, std::string_view name);

/// Whether the trace comes from a file that had lost its end.
bool is_cut_off(const Trace& trace);

Result<std::string> read_file(const std::filesystem::path& path);

} // namespace unravel::trace
