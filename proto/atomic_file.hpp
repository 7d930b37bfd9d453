#pragma once

#include "proto/descriptor.hpp"
#include "proto/result.hpp"

#include <filesystem>

namespace unravel {

/// A file that replaces its destination only once it is whole, so that a full disk or a kill harms nothing.
class AtomicFile {
public:
    static Result<AtomicFile> create(const std::filesystem::path& destination);

    AtomicFile(AtomicFile&&) = default;
    AtomicFile& operator=(AtomicFile&&) = delete;
    ~AtomicFile();

    Result<> write(std::string_view bytes);
    Result<> commit();

private:
    AtomicFile(std::filesystem::path destination, std::filesystem::path draft, Descriptor file);

    std::filesystem::path destination_;
    std::filesystem::path draft_; ///< Empty when the destination is a device or a pipe, written directly.
    Descriptor file_;
    bool is_named_ = true; ///< Whether the draft has its name from the start.
};

Result<> write_file(const std::filesystem::path& destination, std::string_view bytes);

} // namespace unravel
