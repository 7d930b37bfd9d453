// The zstd frames that a trace file consists of.
#pragma once

#include "proto/result.hpp"

#include <optional>
#include <string>
#include <string_view>

namespace unravel::trace {

/// The most that one frame may decompress to. It bounds what a hostile file can make a reader allocate at once.
inline constexpr std::size_t max_frame_size = std::size_t{512} << 20;

bool starts_with_frame(std::string_view bytes);

Result<std::string> compress_frame(std::string_view content);

/// Takes the first frame off `bytes` and returns its content, or nothing if the bytes end inside it.
Result<std::optional<std::string>> take_frame(std::string_view& bytes);

} // namespace unravel::trace
