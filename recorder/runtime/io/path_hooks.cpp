// The C library's functions on paths. Most are a system call and nothing else.
#include "recorder/runtime/io/files.hpp"
#include "recorder/runtime/io/handling.hpp"

#include <climits>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fcntl.h>
#include <sys/inotify.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/xattr.h>
#include <unistd.h>
#include <utime.h>

namespace unravel::runtime {
namespace {

/// A thread that makes no steps can use the C library's own function, unless it may hold a recorded id.
bool is_attached() {
    return is_managed() || session.is_sealed;
}

template <class Result = int, class... Values>
Result on_path(Address pc, long number, Values... values) {
    return static_cast<Result>(as_result(*path_system_call(number, arguments_of(values...), pc)));
}

mode_t mode_for(int flags, va_list arguments) {
    return (flags & O_CREAT) != 0 || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(arguments, mode_t) : 0;
}

/// Hands over a path as getcwd and realpath do: in `buffer`, or in a new block if that is null.
char* hand_over(long result, const char* path, char* buffer, std::size_t size) {
    const std::size_t needed = std::strlen(path) + 1;
    if (as_result(result == 0 && size != 0 && size < needed ? -ERANGE : result) < 0)
        return nullptr;
    buffer = buffer != nullptr ? buffer : static_cast<char*>(std::malloc(std::max(size, needed)));
    return buffer != nullptr ? static_cast<char*>(std::memcpy(buffer, path, needed)) : nullptr;
}

char* current_folder(char* buffer, std::size_t size, Address pc) {
    std::array<char, PATH_MAX> path{};
    return hand_over(get_real_path(".", path.data(), pc), path.data(), buffer, size);
}

char* real_path(const char* given, char* buffer, Address pc) {
    std::array<char, PATH_MAX> path{};
    return hand_over(given != nullptr ? get_real_path(given, path.data(), pc) : -EINVAL, path.data(), buffer, 0);
}

template <class Summary>
int summarise_file_system(const char* path, Summary* summary, Address pc) {
    // The kernel marks the flags as valid with this one.
    constexpr unsigned long has_flags = 0x20;
    struct statfs system {};
    if (on_path(pc, SYS_statfs, path, &system) != 0)
        return -1;
    const auto size = static_cast<unsigned long>(system.f_bsize);
    *summary = {size,
                system.f_frsize != 0 ? static_cast<unsigned long>(system.f_frsize) : size,
                system.f_blocks,
                system.f_bfree,
                system.f_bavail,
                system.f_files,
                system.f_ffree,
                system.f_ffree};
    std::memcpy(&summary->f_fsid, &system.f_fsid, sizeof(summary->f_fsid));
    summary->f_flag = static_cast<unsigned long>(system.f_flags) & ~has_flags;
    summary->f_namemax = static_cast<unsigned long>(system.f_namelen);
    return 0;
}

} // namespace

#define UNRAVEL_OPEN_HOOK(name, folder, ...)                                                                           \
    UNRAVEL_HOOK int name(__VA_ARGS__, int flags, ...) {                                                               \
        va_list arguments;                                                                                             \
        va_start(arguments, flags);                                                                                    \
        const mode_t mode = mode_for(flags, arguments);                                                                \
        va_end(arguments);                                                                                             \
        return is_attached() ? on_path(UNRAVEL_CALLER, SYS_openat, folder, path, flags, mode)                          \
                             : UNRAVEL_REAL(openat)(folder, path, flags, mode);                                        \
    }

UNRAVEL_OPEN_HOOK(open, AT_FDCWD, const char* path)
UNRAVEL_OPEN_HOOK(open64, AT_FDCWD, const char* path)
UNRAVEL_OPEN_HOOK(openat, folder, int folder, const char* path)
UNRAVEL_OPEN_HOOK(openat64, folder, int folder, const char* path)

#define UNRAVEL_PATH_HOOK(Result, name, parameters, number, ...)                                                       \
    UNRAVEL_HOOK Result name parameters {                                                                              \
        return is_attached() ? on_path<Result>(UNRAVEL_CALLER, number, __VA_ARGS__) : UNRAVEL_REAL(name)(__VA_ARGS__); \
    }

UNRAVEL_PATH_HOOK(int, creat, (const char* path, mode_t mode), SYS_creat, path, mode)
UNRAVEL_PATH_HOOK(int, creat64, (const char* path, mode_t mode), SYS_creat, path, mode)
UNRAVEL_PATH_HOOK(int, stat, (const char* path, struct stat* status) noexcept, SYS_stat, path, status)
UNRAVEL_PATH_HOOK(int, stat64, (const char* path, struct stat64* status) noexcept, SYS_stat, path, status)
UNRAVEL_PATH_HOOK(int, lstat, (const char* path, struct stat* status) noexcept, SYS_lstat, path, status)
UNRAVEL_PATH_HOOK(int, lstat64, (const char* path, struct stat64* status) noexcept, SYS_lstat, path, status)
UNRAVEL_PATH_HOOK(int, fstatat, (int folder, const char* path, struct stat* status, int flags) noexcept, SYS_newfstatat,
                  folder, path, status, flags)
UNRAVEL_PATH_HOOK(int, fstatat64, (int folder, const char* path, struct stat64* status, int flags) noexcept,
                  SYS_newfstatat, folder, path, status, flags)
UNRAVEL_PATH_HOOK(int, statx, (int folder, const char* path, int flags, unsigned mask, struct statx* status) noexcept,
                  SYS_statx, folder, path, flags, mask, status)
UNRAVEL_PATH_HOOK(int, statfs, (const char* path, struct statfs* status) noexcept, SYS_statfs, path, status)
UNRAVEL_PATH_HOOK(int, statfs64, (const char* path, struct statfs64* status) noexcept, SYS_statfs, path, status)
UNRAVEL_PATH_HOOK(int, access, (const char* path, int mode) noexcept, SYS_access, path, mode)
UNRAVEL_PATH_HOOK(int, faccessat, (int folder, const char* path, int mode, int flags) noexcept, SYS_faccessat2, folder,
                  path, mode, flags)
UNRAVEL_PATH_HOOK(int, chdir, (const char* path) noexcept, SYS_chdir, path)
UNRAVEL_PATH_HOOK(int, mkdir, (const char* path, mode_t mode) noexcept, SYS_mkdir, path, mode)
UNRAVEL_PATH_HOOK(int, mkdirat, (int folder, const char* path, mode_t mode) noexcept, SYS_mkdirat, folder, path, mode)
UNRAVEL_PATH_HOOK(int, mknod, (const char* path, mode_t mode, dev_t device) noexcept, SYS_mknod, path, mode, device)
UNRAVEL_PATH_HOOK(int, mknodat, (int folder, const char* path, mode_t mode, dev_t device) noexcept, SYS_mknodat, folder,
                  path, mode, device)
UNRAVEL_PATH_HOOK(int, symlink, (const char* target, const char* path) noexcept, SYS_symlink, target, path)
UNRAVEL_PATH_HOOK(int, symlinkat, (const char* target, int folder, const char* path) noexcept, SYS_symlinkat, target,
                  folder, path)
UNRAVEL_PATH_HOOK(int, unlink, (const char* path) noexcept, SYS_unlink, path)
UNRAVEL_PATH_HOOK(int, unlinkat, (int folder, const char* path, int flags) noexcept, SYS_unlinkat, folder, path, flags)
UNRAVEL_PATH_HOOK(int, rmdir, (const char* path) noexcept, SYS_rmdir, path)
UNRAVEL_PATH_HOOK(int, rename, (const char* path, const char* new_path) noexcept, SYS_rename, path, new_path)
UNRAVEL_PATH_HOOK(int, renameat, (int folder, const char* path, int new_folder, const char* new_path) noexcept,
                  SYS_renameat, folder, path, new_folder, new_path)
UNRAVEL_PATH_HOOK(int, renameat2,
                  (int folder, const char* path, int new_folder, const char* new_path, unsigned flags) noexcept,
                  SYS_renameat2, folder, path, new_folder, new_path, flags)
UNRAVEL_PATH_HOOK(int, link, (const char* path, const char* new_path) noexcept, SYS_link, path, new_path)
UNRAVEL_PATH_HOOK(int, linkat, (int folder, const char* path, int new_folder, const char* new_path, int flags) noexcept,
                  SYS_linkat, folder, path, new_folder, new_path, flags)
UNRAVEL_PATH_HOOK(int, truncate, (const char* path, off_t size) noexcept, SYS_truncate, path, size)
UNRAVEL_PATH_HOOK(int, truncate64, (const char* path, off_t size) noexcept, SYS_truncate, path, size)
UNRAVEL_PATH_HOOK(int, chmod, (const char* path, mode_t mode) noexcept, SYS_chmod, path, mode)
UNRAVEL_PATH_HOOK(int, chown, (const char* path, uid_t owner, gid_t group) noexcept, SYS_chown, path, owner, group)
UNRAVEL_PATH_HOOK(int, lchown, (const char* path, uid_t owner, gid_t group) noexcept, SYS_lchown, path, owner, group)
UNRAVEL_PATH_HOOK(int, fchownat, (int folder, const char* path, uid_t owner, gid_t group, int flags) noexcept,
                  SYS_fchownat, folder, path, owner, group, flags)
UNRAVEL_PATH_HOOK(int, utime, (const char* path, const utimbuf* times) noexcept, SYS_utime, path, times)
UNRAVEL_PATH_HOOK(int, utimes, (const char* path, const timeval* times) noexcept, SYS_utimes, path, times)
UNRAVEL_PATH_HOOK(int, utimensat, (int folder, const char* path, const timespec* times, int flags) noexcept,
                  SYS_utimensat, folder, path, times, flags)
UNRAVEL_PATH_HOOK(ssize_t, readlink, (const char* path, char* buffer, std::size_t size) noexcept, SYS_readlink, path,
                  buffer, size)
UNRAVEL_PATH_HOOK(ssize_t, readlinkat, (int folder, const char* path, char* buffer, std::size_t size) noexcept,
                  SYS_readlinkat, folder, path, buffer, size)
UNRAVEL_PATH_HOOK(int, inotify_add_watch, (int watcher, const char* path, std::uint32_t mask) noexcept,
                  SYS_inotify_add_watch, watcher, path, mask)
UNRAVEL_PATH_HOOK(int, setxattr,
                  (const char* path, const char* key, const void* value, std::size_t size, int flags) noexcept,
                  SYS_setxattr, path, key, value, size, flags)
UNRAVEL_PATH_HOOK(int, removexattr, (const char* path, const char* key) noexcept, SYS_removexattr, path, key)
UNRAVEL_PATH_HOOK(ssize_t, getxattr, (const char* path, const char* key, void* value, std::size_t size) noexcept,
                  SYS_getxattr, path, key, value, size)
UNRAVEL_PATH_HOOK(ssize_t, listxattr, (const char* path, char* list, std::size_t size) noexcept, SYS_listxattr, path,
                  list, size)
UNRAVEL_PATH_HOOK(int, lsetxattr,
                  (const char* path, const char* key, const void* value, std::size_t size, int flags) noexcept,
                  SYS_lsetxattr, path, key, value, size, flags)
UNRAVEL_PATH_HOOK(int, lremovexattr, (const char* path, const char* key) noexcept, SYS_lremovexattr, path, key)
UNRAVEL_PATH_HOOK(ssize_t, lgetxattr, (const char* path, const char* key, void* value, std::size_t size) noexcept,
                  SYS_lgetxattr, path, key, value, size)
UNRAVEL_PATH_HOOK(ssize_t, llistxattr, (const char* path, char* list, std::size_t size) noexcept, SYS_llistxattr, path,
                  list, size)

UNRAVEL_HOOK int fstat(int descriptor, struct stat* status) noexcept {
    return is_attached()
               ? on_path(UNRAVEL_CALLER, SYS_newfstatat, descriptor < 0 ? -1 : descriptor, "", status, AT_EMPTY_PATH)
               : UNRAVEL_REAL(fstat)(descriptor, status);
}

UNRAVEL_HOOK int fstat64(int descriptor, struct stat64* status) noexcept {
    return is_attached()
               ? on_path(UNRAVEL_CALLER, SYS_newfstatat, descriptor < 0 ? -1 : descriptor, "", status, AT_EMPTY_PATH)
               : UNRAVEL_REAL(fstat64)(descriptor, status);
}

UNRAVEL_HOOK int eaccess(const char* path, int mode) noexcept {
    return is_attached() ? on_path(UNRAVEL_CALLER, SYS_faccessat2, AT_FDCWD, path, mode, AT_EACCESS)
                         : UNRAVEL_REAL(eaccess)(path, mode);
}

UNRAVEL_HOOK int euidaccess(const char* path, int mode) noexcept {
    return is_attached() ? on_path(UNRAVEL_CALLER, SYS_faccessat2, AT_FDCWD, path, mode, AT_EACCESS)
                         : UNRAVEL_REAL(euidaccess)(path, mode);
}

UNRAVEL_HOOK int mkfifo(const char* path, mode_t mode) noexcept {
    return is_attached() ? on_path(UNRAVEL_CALLER, SYS_mknod, path, mode | S_IFIFO, 0)
                         : UNRAVEL_REAL(mkfifo)(path, mode);
}

UNRAVEL_HOOK int mkfifoat(int folder, const char* path, mode_t mode) noexcept {
    return is_attached() ? on_path(UNRAVEL_CALLER, SYS_mknodat, folder, path, mode | S_IFIFO, 0)
                         : UNRAVEL_REAL(mkfifoat)(folder, path, mode);
}

UNRAVEL_HOOK int fchmodat(int folder, const char* path, mode_t mode, int flags) noexcept {
    return is_attached() ? on_path(UNRAVEL_CALLER, SYS_fchmodat, folder, path, mode)
                         : UNRAVEL_REAL(fchmodat)(folder, path, mode, flags);
}

UNRAVEL_HOOK int lchmod(const char* path, mode_t mode) noexcept {
    // Linux has no mode for a link.
    if (struct stat status{}; is_managed() && ::lstat(path, &status) == 0 && S_ISLNK(status.st_mode))
        return as_status(EOPNOTSUPP);
    return is_attached() ? on_path(UNRAVEL_CALLER, SYS_chmod, path, mode) : UNRAVEL_REAL(lchmod)(path, mode);
}

UNRAVEL_HOOK int lutimes(const char* path, const timeval* times) noexcept {
    if (!is_attached())
        return UNRAVEL_REAL(lutimes)(path, times);
    std::array<timespec, 2> precise{};
    for (std::size_t index = 0; times != nullptr && index < precise.size(); ++index)
        precise[index] = {times[index].tv_sec, times[index].tv_usec * microsecond};
    return on_path(UNRAVEL_CALLER, SYS_utimensat, AT_FDCWD, path, times != nullptr ? precise.data() : nullptr,
                   AT_SYMLINK_NOFOLLOW);
}

UNRAVEL_PATH_HOOK(int, futimesat, (int folder, const char* path, const timeval* times) noexcept, SYS_futimesat, folder,
                  path, times)

UNRAVEL_HOOK int remove(const char* path) noexcept {
    if (!is_attached())
        return UNRAVEL_REAL(remove)(path);
    const int status = on_path(UNRAVEL_CALLER, SYS_unlink, path);
    return status != 0 && errno == EISDIR ? on_path(UNRAVEL_CALLER, SYS_rmdir, path) : status;
}

UNRAVEL_HOOK int statvfs(const char* path, struct statvfs* summary) noexcept {
    return is_attached() ? summarise_file_system(path, summary, UNRAVEL_CALLER) : UNRAVEL_REAL(statvfs)(path, summary);
}

UNRAVEL_HOOK int statvfs64(const char* path, struct statvfs64* summary) noexcept {
    return is_attached() ? summarise_file_system(path, summary, UNRAVEL_CALLER)
                         : UNRAVEL_REAL(statvfs64)(path, summary);
}

UNRAVEL_HOOK int fchdir(int folder) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(fchdir)(folder);
    return static_cast<int>(as_result(handle(Handling::Ask, -1, UNRAVEL_CALLER, [=](Thread&) {
        const Path path = resolve_at(folder, ".", false);
        const long result = session.is_sealed && path.realm == Realm::System ? 0 : raw_syscall(SYS_fchdir, folder);
        if (result == 0 && !path.absolute.view().empty())
            set_working_directory(path);
        return result;
    })));
}

UNRAVEL_HOOK char* getcwd(char* buffer, std::size_t size) noexcept {
    return is_managed() && (buffer == nullptr || size != 0) ? current_folder(buffer, size, UNRAVEL_CALLER)
                                                            : UNRAVEL_REAL(getcwd)(buffer, size);
}

UNRAVEL_HOOK char* get_current_dir_name() noexcept {
    return is_managed() ? current_folder(nullptr, 0, UNRAVEL_CALLER) : UNRAVEL_REAL(get_current_dir_name)();
}

UNRAVEL_HOOK char* realpath(const char* path, char* buffer) noexcept {
    return is_managed() ? real_path(path, buffer, UNRAVEL_CALLER) : UNRAVEL_REAL(realpath)(path, buffer);
}

UNRAVEL_HOOK char* canonicalize_file_name(const char* path) noexcept {
    return is_managed() ? real_path(path, nullptr, UNRAVEL_CALLER) : UNRAVEL_REAL(canonicalize_file_name)(path);
}

} // namespace unravel::runtime
