// The system calls that take a path, one row each.
#include "recorder/runtime/io/file_status.hpp"
#include "recorder/runtime/io/files.hpp"
#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/outside/listing.hpp"
#include "recorder/runtime/outside/stage.hpp"

#include <climits>
#include <cstdlib>
#include <cstring>
#include <fcntl.h>
#include <sys/statfs.h>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

/// Which arguments are a path, and the folder that it starts from.
struct PathArgument {
    int folder = -1;
    int path = -1;
};

enum class Effect : std::uint8_t {
    Own,      ///< It has a function of its own.
    Staged,   ///< A sealed run makes it on the stage.
    Pretends, ///< The stage can do without it, and could refuse it. It succeeds if something is there.
    Answers,  ///< It fills a buffer, whose argument follows the path, with what only the record knows.
};

struct PathRow {
    long number;
    std::string_view name;
    PathArgument first;
    Effect effect = Effect::Own;
    PathUse use = PathUse::Looks;
    PathArgument second{}; ///< A new name for the first.
};

constexpr PathArgument plain{-1, 0};
constexpr PathArgument at{0, 1};
using enum Effect;
using enum PathUse;

// clang-format off
constexpr std::array path_rows{
    PathRow{SYS_open,              "open",      plain},
    PathRow{SYS_creat,             "creat",     plain},
    PathRow{SYS_openat,            "open",      at},
    PathRow{SYS_openat2,           "openat2",   at},
    PathRow{SYS_stat,              "stat",      plain},
    PathRow{SYS_lstat,             "lstat",     plain},
    PathRow{SYS_newfstatat,        "stat",      at},
    PathRow{SYS_statx,             "statx",     at},
    PathRow{SYS_access,            "access",    plain,   Staged},
    PathRow{SYS_faccessat,         "access",    at,      Staged},
    PathRow{SYS_faccessat2,        "access",    at,      Staged},
    PathRow{SYS_chdir,             "chdir",     plain,   Pretends},
    PathRow{SYS_mkdir,             "mkdir",     plain,   Staged,   Creates},
    PathRow{SYS_mkdirat,           "mkdir",     at,      Staged,   Creates},
    PathRow{SYS_mknod,             "mknod",     plain,   Staged,   Creates},
    PathRow{SYS_mknodat,           "mknod",     at,      Staged,   Creates},
    PathRow{SYS_symlink,           "symlink",   {-1, 1}, Staged,   Creates},
    PathRow{SYS_symlinkat,         "symlink",   {1, 2},  Staged,   Creates},
    PathRow{SYS_unlink,            "unlink",    plain,   Staged,   Replaces},
    PathRow{SYS_unlinkat,          "unlink",    at,      Staged,   Replaces},
    PathRow{SYS_rmdir,             "rmdir",     plain,   Staged,   Replaces},
    PathRow{SYS_rename,            "rename",    plain,   Staged,   Changes, {-1, 1}},
    PathRow{SYS_renameat,          "rename",    at,      Staged,   Changes, {2, 3}},
    PathRow{SYS_renameat2,         "rename",    at,      Staged,   Changes, {2, 3}},
    PathRow{SYS_link,              "link",      plain,   Staged,   Changes, {-1, 1}},
    PathRow{SYS_linkat,            "link",      at,      Staged,   Changes, {2, 3}},
    PathRow{SYS_truncate,          "truncate",  plain,   Staged,   Changes},
    PathRow{SYS_chmod,             "chmod",     plain,   Pretends, Changes},
    PathRow{SYS_fchmodat,          "chmod",     at,      Pretends, Changes},
    PathRow{SYS_chown,             "chown",     plain,   Pretends, Changes},
    PathRow{SYS_lchown,            "chown",     plain,   Pretends, Changes},
    PathRow{SYS_fchownat,          "chown",     at,      Pretends, Changes},
    PathRow{SYS_utime,             "utime",     plain,   Pretends, Changes},
    PathRow{SYS_utimes,            "utime",     plain,   Pretends, Changes},
    PathRow{SYS_futimesat,         "utime",     at,      Pretends, Changes},
    PathRow{SYS_utimensat,         "utime",     at,      Pretends, Changes},
    PathRow{SYS_setxattr,          "setxattr",  plain,   Pretends, Changes},
    PathRow{SYS_lsetxattr,         "setxattr",  plain,   Pretends, Changes},
    PathRow{SYS_removexattr,       "rmxattr",   plain,   Pretends, Changes},
    PathRow{SYS_lremovexattr,      "rmxattr",   plain,   Pretends, Changes},
    PathRow{SYS_readlink,          "readlink",  plain,   Answers},
    PathRow{SYS_readlinkat,        "readlink",  at,      Answers},
    PathRow{SYS_statfs,            "statfs",    plain,   Answers},
    PathRow{SYS_getxattr,          "getxattr",  plain,   Answers},
    PathRow{SYS_lgetxattr,         "getxattr",  plain,   Answers},
    PathRow{SYS_listxattr,         "listxattr", plain,   Answers},
    PathRow{SYS_llistxattr,        "listxattr", plain,   Answers},
    PathRow{SYS_inotify_add_watch, "watch",     {-1, 1}, Answers},
};
// clang-format on

template <class T = char>
T* pointer_in(const SystemCallArguments& arguments, int index) {
    return pointer_to<T>(static_cast<Address>(arguments[static_cast<std::size_t>(index)]));
}

int folder_in(const SystemCallArguments& arguments, PathArgument argument) {
    return argument.folder < 0 ? AT_FDCWD : static_cast<int>(arguments[static_cast<std::size_t>(argument.folder)]);
}

/// One call of a row, inside its step.
class RowCall {
public:
    RowCall(const PathRow& row, const SystemCallArguments& arguments)
        : row_(row), arguments_(arguments), path_(resolved(row.first, row.use != Looks)) {
        redirect(row.first, path_);
    }

    long make() {
        if (row_.effect == Answers)
            return ask_for_buffer();
        // With no path, the call is about a descriptor.
        if (path_.absolute.view().empty() && row_.second.path < 0)
            return ask_kernel();
        const Path second = row_.second.path >= 0 ? resolved(row_.second, true) : Path{};
        const long result = path_.realm == Realm::Real && row_.use == Looks               ? ask_kernel()
                            : path_.realm == Realm::Files && second.realm == Realm::Files ? make_among_files(second)
                                                                                          : make_outside(second);
        if (result == 0 && row_.number == SYS_chdir) {
            set_working_directory(path_);
            // For the loader, which finds a library by itself.
            if (session.is_sealed && path_.realm == Realm::Files)
                raw_syscall(SYS_chdir, as_argument(path_.absolute.c_str()));
        }
        return result;
    }

private:
    Path resolved(PathArgument argument, bool changes) const {
        return resolve_at(folder_in(arguments_, argument), pointer_in(arguments_, argument.path), changes);
    }

    void redirect(PathArgument argument, const Path& path) {
        if (long& word = arguments_[static_cast<std::size_t>(argument.path)]; word != 0)
            word = as_argument(path.for_kernel.c_str());
    }

    long ask_kernel() const { return raw_syscall(row_.number, arguments_); }

    long make_outside(const Path& second) {
        if (row_.second.path >= 0)
            redirect(row_.second, second);
        const Text question(row_.name, " ", path_.name);
        return required(answer(question, [&] { return ask_kernel(); }), question);
    }

    long make_among_files(const Path& second) {
        PathCall call(path_, row_.use);
        const bool removes_folder = row_.number == SYS_rmdir || (row_.number == SYS_unlinkat && arguments_[2] != 0);
        if (removes_folder && call.kind() == S_IFDIR)
            note_what_is_in(path_);
        std::optional<PathCall> second_call;
        if (row_.second.path >= 0) {
            second_call.emplace(second, Replaces);
            redirect(row_.second, second);
        }
        const Text target = row_.name == "symlink" ? link_target() : Text("");
        if (row_.name == "symlink")
            arguments_[0] = as_argument(target.c_str());
        long result = call.refusal().value_or(0);
        if (result == 0 && session.is_sealed && row_.effect == Pretends)
            result = call.kind() == 0 ? -ENOENT : row_.number == SYS_chdir && S_ISREG(call.kind()) ? -ENOTDIR : 0;
        else if (result == 0)
            result = ask_kernel();
        if (second_call)
            second_call->finish(result);
        if (result == 0 && row_.name == "rename" && call.kind() == S_IFDIR)
            move_open_paths(path_.absolute, second.absolute);
        return call.finish(result);
    }

    /// Whether a folder can be removed depends on files that the program may never have named.
    static void note_what_is_in(const Path& folder) {
        const long descriptor = raw_syscall(SYS_openat, folder.folder, as_argument(folder.for_kernel.c_str()),
                                            O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        Listing listing;
        list_folder(static_cast<int>(descriptor), folder, listing);
        UNRAVEL_OF_C_LIBRARY(free)(listing.bytes);
        raw_syscall(SYS_close, descriptor);
    }

    /// The file will be used under the link's name, so it is noted now. On the stage, no link may lead out of that.
    Text link_target() const {
        const std::string_view given = arguments_[0] != 0 ? pointer_in(arguments_, 0) : "";
        const Path target = child_of(parent_of(path_), given);
        if (target.realm == Realm::Files) {
            PathCall call(target, Replaces);
            if (call.kind() == S_IFREG)
                call.provide_contents(true);
        }
        const bool stays_below = !given.starts_with('/') && given.find("..") == std::string_view::npos;
        return !session.is_sealed || stays_below ? Text(given) : Text(text_of(shared_facts().stage), target.absolute);
    }

    long ask_for_buffer() {
        const bool has_key = row_.name == "getxattr";
        const int index = row_.first.path + (has_key ? 2 : 1);
        const bool is_watch = row_.number == SYS_inotify_add_watch;
        char* const buffer = is_watch ? nullptr : pointer_in(arguments_, index);
        const std::size_t capacity = buffer == nullptr ? 0
                                     : row_.number == SYS_statfs
                                         ? sizeof(struct statfs)
                                         : static_cast<std::size_t>(arguments_[static_cast<std::size_t>(index) + 1]);
        if (path_.realm == Realm::Files && PathCall(path_, Looks).kind() == 0 && row_.name != "readlink")
            return -ENOENT;
        const Text question(row_.name, " ", path_.name, has_key ? " " : "", has_key ? pointer_in(arguments_, 1) : "");
        const auto reply = answer(question, buffer, capacity, [&] {
            const long result = ask_kernel();
            return Reply{result,
                         row_.number == SYS_statfs ? capacity : std::min(static_cast<std::size_t>(result), capacity)};
        });
        return !reply && row_.name == "readlink" && path_.realm != Realm::System ? ask_kernel()
                                                                                 : required(reply, question).result;
    }

    const PathRow& row_;
    SystemCallArguments arguments_;
    const Path path_;
};

long make_own_call(const PathRow& row, const SystemCallArguments& arguments, Address pc) {
    const int folder = folder_in(arguments, row.first);
    const char* path = pointer_in(arguments, row.first.path);
    const auto after_path = [&](std::size_t distance) {
        return static_cast<int>(arguments[static_cast<std::size_t>(row.first.path) + distance]);
    };
    switch (row.number) {
    case SYS_creat:
        return open_file(folder, path, O_CREAT | O_WRONLY | O_TRUNC, static_cast<mode_t>(after_path(1)), pc);
    case SYS_open:
    case SYS_openat:
        return open_file(folder, path, after_path(1), static_cast<mode_t>(after_path(2)), pc);
    case SYS_stat:
    case SYS_lstat:
        return get_status(folder, path, pointer_in<struct stat>(arguments, 1),
                          row.number == SYS_lstat ? AT_SYMLINK_NOFOLLOW : 0, pc);
    case SYS_newfstatat:
        return get_status(folder, path, pointer_in<struct stat>(arguments, 2), after_path(2), pc);
    case SYS_statx:
        return get_extended_status(folder, path, after_path(1), static_cast<unsigned>(after_path(2)),
                                   pointer_in<struct statx>(arguments, 4), pc);
    default:
        // The limits that openat2 puts on a lookup mean nothing on the stage. Its callers fall back on openat.
        return -ENOSYS;
    }
}

/// For a thread that makes no steps. It uses the real files, but no recorded id may get through.
long make_unmanaged_call(const PathRow& row, SystemCallArguments arguments) {
    const char* given = pointer_in(arguments, row.first.path);
    if (given == nullptr || !session.is_sealed)
        return raw_syscall(row.number, arguments);
    const Text path = with_real_ids(given);
    arguments[static_cast<std::size_t>(row.first.path)] = as_argument(path.c_str());
    return raw_syscall(row.number, arguments);
}

} // namespace

std::optional<long> path_system_call(long number, SystemCallArguments arguments, Address pc) {
    const auto* row = std::ranges::find(path_rows, number, &PathRow::number);
    if (row == path_rows.end())
        return std::nullopt;
    if (!is_managed())
        return make_unmanaged_call(*row, arguments);
    if (row->effect == Own)
        return make_own_call(*row, arguments, pc);
    return handle(row->use == Looks ? Handling::Ask : Handling::ChangePath, -1, pc,
                  [&](Thread&) { return RowCall(*row, arguments).make(); });
}

long get_real_path(const char* given, char* resolved, Address pc) {
    const auto real = UNRAVEL_REAL(realpath);
    return handle(Handling::Ask, -1, pc, [=](Thread&) -> long {
        const Path path = resolve_at(AT_FDCWD, given, false);
        if (path.absolute.view().empty() || (path.realm == Realm::Files && PathCall(path, Looks).kind() == 0))
            return -ENOENT;
        const auto reply = answer(Text("realpath ", path.name), resolved, PATH_MAX - 1, [&] {
            return real(path.for_kernel.c_str(), resolved) != nullptr ? Reply{0, std::strlen(resolved)} : Reply{-errno};
        });
        const std::string_view absolute = text_from(path.absolute, 0, PATH_MAX - 1);
        *(reply ? resolved + reply->size : std::ranges::copy(absolute, resolved).out) = '\0';
        return reply ? reply->result : 0;
    });
}

} // namespace unravel::runtime
