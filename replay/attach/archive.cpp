#include "replay/attach/archive.hpp"

#include <algorithm>
#include <archive.h>
#include <archive_entry.h>
#include <array>
#include <ctime>
#include <memory>

namespace unravel::replay {

namespace {

using Archive = std::unique_ptr<archive, int (*)(archive*)>;

std::string_view error_of(const Archive& handle) {
    const char* text = archive_error_string(handle.get());
    return text != nullptr ? text : "unknown error";
}

/// libarchive has no code for that. -5 is what zlib says when it runs out of input.
bool ended_early(const Archive& handle) {
    const std::string_view error = error_of(handle);
    return error.find("runcated") != std::string_view::npos || error.find("remature end") != std::string_view::npos ||
           error.ends_with("(-5)");
}

class Unpacker {
public:
    explicit Unpacker(const std::function<bool(std::string_view)>& is_wanted) : is_wanted_(is_wanted) {}

    Result<> add_archive(std::string_view bytes, int depth) {
        if (depth > max_archive_nesting)
            return fail("it nests archives past the limit of {} levels", max_archive_nesting);
        const Archive reader(archive_read_new(), archive_read_free);
        // By name, since some of the others would start a program.
        for (const auto enable :
             {archive_read_support_format_zip, archive_read_support_format_tar, archive_read_support_format_raw,
              archive_read_support_filter_gzip, archive_read_support_filter_bzip2, archive_read_support_filter_xz})
            if (enable(reader.get()) != ARCHIVE_OK)
                return fail("this libarchive lacks a decompressor: {}", error_of(reader));
        // Small blocks, so that little is lost where it is cut off.
        if (archive_read_open_memory2(reader.get(), bytes.data(), bytes.size(), 4096) != ARCHIVE_OK)
            return fail("it is damaged: {}", error_of(reader));
        for (archive_entry* entry = nullptr;;) {
            const int status = archive_read_next_header(reader.get(), &entry);
            if (status == ARCHIVE_EOF || (status < ARCHIVE_WARN && ended_early(reader)))
                return {};
            if (status < ARCHIVE_WARN)
                return fail("it is damaged: {}", error_of(reader));
            if (archive_format(reader.get()) == ARCHIVE_FORMAT_RAW && archive_filter_count(reader.get()) == 1)
                return fail("it is damaged, or cut off before its first file");
            if (++entries_ > max_archive_entries)
                return fail("it is past the limit of {} entries", max_archive_entries);
            if (archive_entry_is_encrypted(entry) != 0)
                return fail("it is encrypted; unpack it with its password first");
            const auto is_whole = archive_entry_filetype(entry) == AE_IFREG ? add_entry(reader, entry, depth) : true;
            if (!is_whole || !*is_whole)
                return is_whole.map([](bool) {});
        }
    }

    std::vector<ArchiveEntry> found;

private:
    /// Returns false if the archive ends inside it.
    Result<bool> add_entry(const Archive& reader, archive_entry* entry, int depth) {
        constexpr std::size_t enough_to_tell = 512;
        const auto too_large = [] { return fail("it unpacks past the limit of {} GiB", max_unpacked_size >> 30); };
        if (static_cast<std::uint64_t>(archive_entry_size(entry)) > max_unpacked_size - unpacked_)
            return too_large();
        const char* name = archive_entry_pathname(entry);
        ArchiveEntry file{name != nullptr ? name : "a file"};
        const auto is_kept = [&] { return is_archive(file.bytes) || is_wanted_(file.bytes); };
        std::array<char, 4096> buffer;
        la_ssize_t count = 0;
        while ((count = archive_read_data(reader.get(), buffer.data(), buffer.size())) > 0) {
            unpacked_ += static_cast<std::uint64_t>(count);
            if (unpacked_ > max_unpacked_size)
                return too_large();
            if (file.bytes.size() < enough_to_tell || is_kept())
                file.bytes.append(buffer.data(), static_cast<std::size_t>(count));
            else if (archive_format(reader.get()) == ARCHIVE_FORMAT_RAW)
                return false;
        }
        if (count < 0 && !ended_early(reader))
            return fail("it is damaged: {}", error_of(reader));
        if (is_wanted_(file.bytes))
            found.push_back(std::move(file));
        else if (const auto added = is_archive(file.bytes) ? add_archive(file.bytes, depth + 1) : Result<>(); !added)
            return fail(added);
        return count == 0;
    }

    const std::function<bool(std::string_view)>& is_wanted_;
    std::uint64_t unpacked_ = 0;
    std::size_t entries_ = 0;
};

} // namespace

Result<std::string> make_zip(const std::vector<ArchiveEntry>& entries) {
    std::string zip;
    const Archive writer(archive_write_new(), archive_write_free);
    const auto append = [](archive*, void* target, const void* bytes, std::size_t size) {
        static_cast<std::string*>(target)->append(static_cast<const char*>(bytes), size);
        return static_cast<la_ssize_t>(size);
    };
    bool works = archive_write_set_format_zip(writer.get()) == ARCHIVE_OK &&
                 archive_write_set_bytes_in_last_block(writer.get(), 1) == ARCHIVE_OK &&
                 archive_write_open(writer.get(), &zip, nullptr, append, nullptr) == ARCHIVE_OK;
    for (const ArchiveEntry& file : entries) {
        const std::unique_ptr<archive_entry, decltype(&archive_entry_free)> entry(archive_entry_new(),
                                                                                  archive_entry_free);
        archive_entry_set_pathname(entry.get(), file.name.c_str());
        archive_entry_set_filetype(entry.get(), AE_IFREG);
        archive_entry_set_perm(entry.get(), file.is_executable ? 0755 : 0644);
        archive_entry_set_size(entry.get(), static_cast<la_int64_t>(file.bytes.size()));
        archive_entry_set_mtime(entry.get(), std::time(nullptr), 0);
        works = works && archive_write_header(writer.get(), entry.get()) >= ARCHIVE_WARN &&
                archive_write_data(writer.get(), file.bytes.data(), file.bytes.size()) ==
                    static_cast<la_ssize_t>(file.bytes.size());
    }
    if (!works || archive_write_close(writer.get()) != ARCHIVE_OK)
        return fail("cannot make the zip: {}", error_of(writer));
    return zip;
}

bool is_archive(std::string_view bytes) {
    constexpr std::size_t tar_magic_at = 257;
    return std::ranges::any_of(std::array{"PK\x03\x04", "PK\x05\x06", "\x1f\x8b\x08", "BZh", "\xfd\x37zXZ"},
                               [&](const char* magic) { return bytes.starts_with(magic); }) ||
           bytes.substr(std::min(bytes.size(), tar_magic_at)).starts_with("ustar");
}

Result<std::vector<ArchiveEntry>> unpack(std::string_view bytes,
                                         const std::function<bool(std::string_view)>& is_wanted) {
    Unpacker unpacker(is_wanted);
    return unpacker.add_archive(bytes, 1).map([&] { return std::move(unpacker.found); });
}

} // namespace unravel::replay
