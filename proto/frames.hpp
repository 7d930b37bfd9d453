// The zstd frames that a trace file consists of.
#pragma once

#include "proto/limits.hpp"
#include "proto/result.hpp"

#include <optional>
#include <string>
#include <vector>

namespace unravel::trace {

bool starts_with_frame(std::string_view bytes);

Result<std::string> compress_frame(std::string_view content);
Result<std::string> decompress_frame(std::string_view frame);

struct Frames {
    std::vector<std::string_view> whole;
    std::uint64_t decompressed_size = 0;
    bool is_cut_off = false;
    std::optional<Error> damage; ///< What follows the whole ones, if that is no frame at all.
};

/// Reads only the headers.
Frames find_frames(std::string_view bytes);

} // namespace unravel::trace
