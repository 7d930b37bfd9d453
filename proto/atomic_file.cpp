#include "proto/atomic_file.hpp"

#include <atomic>
#include <cstdio>
#include <fcntl.h>
#include <sys/stat.h>

namespace unravel {

namespace fs = std::filesystem;

namespace {

tl::unexpected<Error> cannot_write(const fs::path& path) {
    return fail("cannot write {}: {}", path.string(), system_message());
}

} // namespace

AtomicFile::AtomicFile(fs::path destination, fs::path draft, Descriptor file)
    : destination_(std::move(destination)), draft_(std::move(draft)), file_(std::move(file)) {}

Result<AtomicFile> AtomicFile::create(const fs::path& destination) {
    std::error_code ignored;
    const fs::file_status status = fs::status(destination, ignored);
    if (fs::exists(status) && !fs::is_regular_file(status)) {
        // Renaming over /dev/null would replace the device.
        Descriptor file(::open(destination.c_str(), O_WRONLY | O_CLOEXEC));
        if (!file)
            return cannot_write(destination);
        return AtomicFile(destination, {}, std::move(file));
    }
    static std::atomic<unsigned> drafts;
    const fs::path target = fs::exists(status) ? fs::canonical(destination, ignored) : destination;
    const fs::path draft = target.parent_path() / fmt::format(".unravel-{}-{}.part", ::getpid(), drafts++);
    // A file with no name vanishes if we are killed. Not every file system has those.
    Descriptor file(::access("/proc/self/fd", X_OK) == 0
                        ? ::open((target.parent_path() / ".").c_str(), O_WRONLY | O_TMPFILE | O_CLOEXEC, 0666)
                        : -1);
    const bool is_named = !file;
    if (is_named)
        file = Descriptor(::open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
    if (!file)
        return cannot_write(destination);
    if (fs::exists(status))
        ::fchmod(file.get(), static_cast<mode_t>(status.permissions() & fs::perms::all));
    AtomicFile made(target, draft, std::move(file));
    made.is_named_ = is_named;
    return made;
}

AtomicFile::~AtomicFile() {
    if (file_ && !draft_.empty())
        ::unlink(draft_.c_str());
}

Result<> AtomicFile::write(std::string_view bytes) {
    if (!file_.write_all(bytes))
        return cannot_write(destination_);
    return {};
}

Result<> AtomicFile::commit() {
    // After a power cut the old file must not have given way to an empty one.
    const bool replaces = ::access(destination_.c_str(), F_OK) == 0;
    const auto give_name = [&] {
        return is_named_ || ::linkat(AT_FDCWD, fmt::format("/proc/self/fd/{}", file_.get()).c_str(), AT_FDCWD,
                                     draft_.c_str(), AT_SYMLINK_FOLLOW) == 0;
    };
    if (!draft_.empty() && ((replaces && ::fdatasync(file_.get()) != 0) || !give_name() ||
                            std::rename(draft_.c_str(), destination_.c_str()) != 0))
        return cannot_write(destination_);
    file_ = Descriptor();
    return {};
}

Result<> write_file(const fs::path& destination, std::string_view bytes) {
    auto file = AtomicFile::create(destination);
    return file ? file->write(bytes).and_then([&] { return file->commit(); }) : fail(file);
}

} // namespace unravel
