// <dirent.h>. A managed thread gets a DIR of ours, which reads the whole folder in one step.
#include "recorder/runtime/io/file_status.hpp"
#include "recorder/runtime/io/files.hpp"
#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/outside/listing.hpp"

#include <bit>
#include <cstdlib>
#include <cstring>
#include <dirent.h>
#include <fcntl.h>
#include <new>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

/// glibc's DIR begins with its descriptor, which is never negative.
constexpr int folder_mark = -0x6469'72;

struct Folder {
    int mark = folder_mark;
    int descriptor = -1;
    bool is_read = false;
    Listing listing;
    std::size_t offset = 0;
    dirent64 entry{}; ///< The program gets a copy, whose address repeats.
};

Folder* as_ours(DIR* folder) {
    auto* ours = reinterpret_cast<Folder*>(folder);
    return ours->mark == folder_mark ? ours : nullptr;
}

DIR* wrap(long descriptor) {
    void* memory = as_result(descriptor) >= 0 ? std::malloc(sizeof(Folder)) : nullptr;
    return memory != nullptr ? reinterpret_cast<DIR*>(new (memory) Folder{.descriptor = static_cast<int>(descriptor)})
                             : nullptr;
}

DIR* open_folder(int base, const char* path, Address pc) {
    return wrap(open_file(base, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC, 0, pc));
}

void forget_entries(Folder& folder) {
    UNRAVEL_OF_C_LIBRARY(free)(folder.listing.bytes);
    folder = {.descriptor = folder.descriptor};
}

long read_folder(Folder& folder, Address pc) {
    folder.is_read = true;
    if (!is_managed())
        return list_folder(folder.descriptor, Path{.realm = Realm::Real}, folder.listing);
    return handle(Handling::Ask, -1, pc, [&](Thread&) {
        return list_folder(folder.descriptor, resolve_at(folder.descriptor, ".", false), folder.listing);
    });
}

dirent64* next_entry(Folder& folder, Address pc) {
    settle_now();
    if (const long result = folder.is_read ? 0 : read_folder(folder, pc); result < 0)
        errno = static_cast<int>(-result);
    if (folder.offset >= folder.listing.size)
        return nullptr;
    const auto& next = *reinterpret_cast<const dirent64*>(folder.listing.bytes + folder.offset);
    std::memcpy(&folder.entry, &next, std::min<std::size_t>(next.d_reclen, sizeof(folder.entry)));
    folder.offset += next.d_reclen;
    folder.entry.d_off = static_cast<off64_t>(folder.offset);
    return &folder.entry;
}

int close_folder(Folder& folder, Address pc) {
    const int descriptor = folder.descriptor;
    forget_entries(folder);
    std::free(&folder);
    return static_cast<int>(
        as_result(is_managed() ? close_descriptor(descriptor, pc) : raw_syscall(SYS_close, descriptor)));
}

template <class Entry>
int scan_folder(int base, const char* path, Entry*** list, int (*filter)(const Entry*),
                int (*compare)(const Entry**, const Entry**), Address pc) {
    DIR* const opened = open_folder(base, path, pc);
    if (opened == nullptr)
        return -1;
    Entry** entries = nullptr;
    std::size_t count = 0;
    while (const auto* entry = reinterpret_cast<const Entry*>(next_entry(*as_ours(opened), pc))) {
        if (filter != nullptr && filter(entry) == 0)
            continue;
        if (std::has_single_bit(count + 1))
            entries = static_cast<Entry**>(std::realloc(entries, 2 * (count + 1) * sizeof(Address)));
        void* const copy = std::malloc(sizeof(Entry));
        if (entries == nullptr || copy == nullptr)
            return as_status(ENOMEM);
        entries[count++] = static_cast<Entry*>(std::memcpy(copy, entry, sizeof(Entry)));
    }
    close_folder(*as_ours(opened), pc);
    if (compare != nullptr && count != 0)
        std::qsort(entries, count, sizeof(Address), reinterpret_cast<__compar_fn_t>(compare));
    *list = entries;
    return static_cast<int>(count);
}

} // namespace

UNRAVEL_HOOK DIR* opendir(const char* path) {
    return is_managed() ? open_folder(AT_FDCWD, path, UNRAVEL_CALLER)
                        : UNRAVEL_REAL(opendir)(session.is_sealed ? with_real_ids(path).c_str() : path);
}

UNRAVEL_HOOK DIR* fdopendir(int descriptor) {
    if (!is_managed())
        return UNRAVEL_REAL(fdopendir)(descriptor);
    struct stat status {};
    const long result = get_status(descriptor, "", &status, AT_EMPTY_PATH, UNRAVEL_CALLER);
    return wrap(result < 0 ? result : S_ISDIR(status.st_mode) ? descriptor : -ENOTDIR);
}

UNRAVEL_HOOK int closedir(DIR* folder) {
    return as_ours(folder) != nullptr ? close_folder(*as_ours(folder), UNRAVEL_CALLER) : UNRAVEL_REAL(closedir)(folder);
}

UNRAVEL_HOOK int dirfd(DIR* folder) noexcept {
    return as_ours(folder) != nullptr ? as_ours(folder)->descriptor : UNRAVEL_REAL(dirfd)(folder);
}

UNRAVEL_HOOK void rewinddir(DIR* folder) noexcept {
    as_ours(folder) != nullptr ? forget_entries(*as_ours(folder)) : UNRAVEL_REAL(rewinddir)(folder);
}

UNRAVEL_HOOK long telldir(DIR* folder) noexcept {
    return as_ours(folder) != nullptr ? static_cast<long>(as_ours(folder)->offset) : UNRAVEL_REAL(telldir)(folder);
}

UNRAVEL_HOOK void seekdir(DIR* folder, long position) noexcept {
    if (as_ours(folder) != nullptr)
        as_ours(folder)->offset = static_cast<std::size_t>(position);
    else
        UNRAVEL_REAL(seekdir)(folder, position);
}

// The two kinds of entry are the same on a 64-bit system. readdir_r is deprecated, but would misread a DIR of ours.
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
// NOLINTBEGIN(bugprone-macro-parentheses): Entry is a type
#define UNRAVEL_FOLDER_HOOKS(Entry, size)                                                                              \
    UNRAVEL_HOOK Entry* readdir##size(DIR* folder) {                                                                   \
        return as_ours(folder) != nullptr ? reinterpret_cast<Entry*>(next_entry(*as_ours(folder), UNRAVEL_CALLER))     \
                                          : UNRAVEL_REAL(readdir##size)(folder);                                       \
    }                                                                                                                  \
    UNRAVEL_HOOK int readdir##size##_r(DIR* folder, Entry* entry, Entry** result) {                                    \
        if (as_ours(folder) == nullptr)                                                                                \
            return UNRAVEL_REAL(readdir##size##_r)(folder, entry, result);                                             \
        const dirent64* next = next_entry(*as_ours(folder), UNRAVEL_CALLER);                                           \
        *result = next != nullptr ? static_cast<Entry*>(std::memcpy(                                                   \
                                        entry, next, offsetof(Entry, d_name) + std::strlen(next->d_name) + 1))         \
                                  : nullptr;                                                                           \
        return 0;                                                                                                      \
    }                                                                                                                  \
    UNRAVEL_HOOK int scandir##size(const char* path, Entry*** list, int (*filter)(const Entry*),                       \
                                   int (*compare)(const Entry**, const Entry**)) {                                     \
        return is_managed() ? scan_folder(AT_FDCWD, path, list, filter, compare, UNRAVEL_CALLER)                       \
                            : UNRAVEL_REAL(scandir##size)(path, list, filter, compare);                                \
    }                                                                                                                  \
    UNRAVEL_HOOK int scandirat##size(int base, const char* path, Entry*** list, int (*filter)(const Entry*),           \
                                     int (*compare)(const Entry**, const Entry**)) {                                   \
        return is_managed() ? scan_folder(base, path, list, filter, compare, UNRAVEL_CALLER)                           \
                            : UNRAVEL_REAL(scandirat##size)(base, path, list, filter, compare);                        \
    }
// NOLINTEND(bugprone-macro-parentheses)

UNRAVEL_FOLDER_HOOKS(dirent, )
UNRAVEL_FOLDER_HOOKS(dirent64, 64)

} // namespace unravel::runtime
