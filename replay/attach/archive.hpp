// Zip files, and the other wrappings in which a trace may arrive.
#pragma once

#include "proto/result.hpp"

#include <functional>
#include <string>
#include <vector>

namespace unravel::replay {

inline constexpr std::uint64_t max_unpacked_size = std::uint64_t{2} << 30;
inline constexpr std::size_t max_archive_entries = 10'000;
inline constexpr int max_archive_nesting = 4;

struct ArchiveEntry {
    std::string name;
    std::string bytes;
    bool is_executable = false;
};

Result<std::string> make_zip(const std::vector<ArchiveEntry>& entries);

/// Zip, tar, gzip, bzip2 or xz, by its first bytes.
bool is_archive(std::string_view bytes);

/// The files whose first bytes pass the test, from archives within archives too. It all stays in memory: a name is
/// never used as a path. A file that the archive's end cuts off comes as far as it goes.
Result<std::vector<ArchiveEntry>> unpack(std::string_view bytes,
                                         const std::function<bool(std::string_view start)>& is_wanted);

} // namespace unravel::replay
