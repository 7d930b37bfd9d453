// Opening a trace in whatever form it came. That runs nothing, and writes nothing.
#pragma once

#include "proto/result.hpp"
#include "replay/vocabulary.hpp"

#include <filesystem>
#include <map>
#include <memory>

namespace unravel::replay {

/// The executables and libraries of a zip, by their SHA-256.
using PackedFiles = std::shared_ptr<const std::map<std::string, std::string>>;

struct Attachment {
    Trace trace;
    PackedFiles files; ///< Null if it is no archive.
};

/// `name` is for the error messages.
Result<Attachment> parse_attachment(std::string_view bytes, std::string_view name);
Result<Attachment> open_attachment(const std::filesystem::path& path);
Result<Trace> open_trace(const std::filesystem::path& path);

} // namespace unravel::replay
