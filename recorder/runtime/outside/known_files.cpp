#include "recorder/runtime/outside/known_files.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/outside/facts.hpp"
#include "recorder/runtime/outside/table.hpp"

#include <fcntl.h>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

constinit Table<KnownPath> paths;
constinit Table<KnownFile> files;

bool get_file_status(long descriptor, struct stat& status) {
    return raw_syscall(SYS_fstat, descriptor, as_argument(&status)) == 0 && S_ISREG(status.st_mode);
}

void make_folders_for(std::string_view path) {
    for (std::size_t end = shared_facts().stage.count; (end = path.find('/', end + 1)) != std::string_view::npos;)
        raw_syscall(SYS_mkdirat, AT_FDCWD, as_argument(Text(text_from(path, 0, end)).c_str()), S_IRWXU);
}

} // namespace

bool KnownFile::has_foreign_changes(const struct stat& status) const {
    // The program can write where no hook sees it, as through a mapping.
    const bool has_only_own_writers = writers > 0 && children_started == 0;
    return !is_known ||
           (S_ISREG(status.st_mode) && !has_only_own_writers && (size != status.st_size || time != time_of(status)));
}

void KnownFile::accept(const struct stat& status) {
    size = status.st_size;
    time = time_of(status);
    is_known = true;
}

KnownPath& known_path(const Path& path) {
    return paths[protocol::key_of_question(Topic::Entry, path.name)];
}

KnownFile& known_file(const struct stat& status) {
    return files[identity_of(status)];
}

std::uint64_t identity_of(const struct stat& status) {
    // A number that a file has given up can go to a folder.
    const std::array<std::uint64_t, 3> parts{status.st_dev, status.st_ino, status.st_mode & S_IFMT};
    return hash_bytes(parts.data(), sizeof(parts)) | 1;
}

Nanoseconds time_of(const struct stat& status) {
    return static_cast<Nanoseconds>(static_cast<std::uint64_t>(status.st_mtim.tv_sec) * second +
                                    static_cast<std::uint64_t>(status.st_mtim.tv_nsec));
}

void put_on_stage(const Path& path, mode_t mode, std::int64_t size) {
    const Text place(text_of(shared_facts().stage), path.absolute);
    const long name = as_argument(place.c_str());
    make_folders_for(place);
    struct stat status {};
    if (S_ISDIR(mode)) {
        raw_syscall(SYS_unlinkat, AT_FDCWD, name, 0);
        if (raw_syscall(SYS_mkdirat, AT_FDCWD, name, S_IRWXU) == 0 &&
            raw_syscall(SYS_newfstatat, AT_FDCWD, name, as_argument(&status), 0) == 0)
            known_file(status) = {.is_known = true};
        return;
    }
    raw_syscall(SYS_unlinkat, AT_FDCWD, name, AT_REMOVEDIR);
    // Whatever the real permissions refused is in the record, so these only have to allow the rest.
    const long file = raw_syscall(SYS_openat, AT_FDCWD, name, O_WRONLY | O_CREAT | O_CLOEXEC, S_IRWXU);
    if (raw_syscall(SYS_ftruncate, file, S_ISREG(mode) ? size : 0) != 0 || !get_file_status(file, status))
        lack_input(Text(path.name, ", since unravel could not copy it into its temporary folder"));
    known_file(status) = {.kind = S_ISREG(mode) ? 0 : mode & S_IFMT, .is_known = true};
    raw_syscall(SYS_close, file);
}

void put_link_on_stage(const Path& path, std::string_view target_name) {
    const Text place(text_of(shared_facts().stage), path.absolute);
    const Text target(text_of(shared_facts().stage), path_named(target_name).absolute);
    make_folders_for(place);
    take_off_stage(path);
    raw_syscall(SYS_symlinkat, as_argument(target.c_str()), AT_FDCWD, as_argument(place.c_str()));
    if (struct stat link{};
        raw_syscall(SYS_newfstatat, AT_FDCWD, as_argument(place.c_str()), as_argument(&link), AT_SYMLINK_NOFOLLOW) == 0)
        known_file(link) = {};
}

void take_off_stage(const Path& path) {
    if (path.realm != Realm::Files)
        return;
    // One call does for a folder too, whatever is in it.
    static std::uint64_t count = 0;
    const Text aside(text_of(shared_facts().stage), "/.taken-off-", count++);
    raw_syscall(SYS_renameat, AT_FDCWD, as_argument(path.for_kernel.c_str()), AT_FDCWD, as_argument(aside.c_str()));
}

bool has_foreign_changes(int descriptor) {
    struct stat status {};
    return get_file_status(descriptor, status) && known_file(status).has_foreign_changes(status);
}

void note_writer(int descriptor, int change) {
    struct stat status {};
    if (!get_file_status(descriptor, status))
        return;
    KnownFile& file = known_file(status);
    // A file with no name has come by no path.
    if (!file.has_foreign_changes(status) || !file.is_known || change == 0)
        file.accept(status);
    file.writers += change;
}

void note_truncation(int descriptor) {
    if (struct stat status{}; get_file_status(descriptor, status)) {
        KnownFile& file = known_file(status);
        file.accept(status);
        file.has_contents = true;
        file.is_left_in_place = false;
        file.kept_as = 0;
    }
}

} // namespace unravel::runtime
