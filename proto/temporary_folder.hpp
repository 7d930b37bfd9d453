#pragma once

#include "proto/result.hpp"

#include <filesystem>
#include <utility>

namespace unravel {

/// TMPDIR, or else /tmp.
std::string temporary_root();

/// A new folder that only this user can enter. It goes, with all in it, when this object does.
class TemporaryFolder {
public:
    static Result<TemporaryFolder> create();

    TemporaryFolder(TemporaryFolder&& other) noexcept : path_(std::exchange(other.path_, {})) {}
    TemporaryFolder& operator=(TemporaryFolder&&) = delete;
    ~TemporaryFolder();

    const std::filesystem::path& path() const { return path_; }

private:
    explicit TemporaryFolder(std::filesystem::path path) : path_(std::move(path)) {}

    std::filesystem::path path_;
};

} // namespace unravel
