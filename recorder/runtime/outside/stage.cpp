#include "recorder/runtime/outside/stage.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/outside/known_files.hpp"

#include <cerrno>
#include <climits>
#include <fcntl.h>
#include <sys/syscall.h>
#include <utility>

namespace unravel::runtime {
namespace {

std::uint64_t file_bytes_kept = 0;

long get_status(const Path& path, struct stat& status, int flags) {
    return raw_syscall(SYS_newfstatat, path.folder, as_argument(path.for_kernel.c_str()), as_argument(&status), flags);
}

/// A link of someone else's that cannot be put on the stage counts as what it leads to.
bool examine(const Path& path, struct stat& status) {
    return get_status(path, status, AT_SYMLINK_NOFOLLOW) == 0 &&
           (!S_ISLNK(status.st_mode) || known_file(status).is_own || get_status(path, status, 0) == 0);
}

/// The runtime's stack has room to follow so many links in a row.
constexpr int deepest_chain = 3;
int chain = 0;

/// Notes a path that another leads through, and returns the kind of what is there.
mode_t pass_through(const Path& path) {
    ++chain;
    const mode_t kind = PathCall(path, PathUse::Passes).kind();
    --chain;
    return kind;
}

/// A link among the folders makes two paths one file, so each is noted before the first path that it leads to.
[[gnu::noinline]] void pass_through_folders_of(const Path& path) {
    const std::string_view name = path.name;
    for (std::size_t end = 0; (end = name.find('/', end + 1)) != std::string_view::npos;)
        if (const Path folder = path_named(text_from(name, 0, end));
            folder.realm == Realm::Files && !known_path(folder).was_used)
            pass_through(folder);
}

/// What someone else's link says. Empty if there is none.
Text foreign_link_at(const Path& path, struct stat& status) {
    std::array<char, PATH_MAX> target{};
    if (chain < deepest_chain && get_status(path, status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISLNK(status.st_mode) &&
        !known_file(status).is_own)
        raw_syscall(SYS_readlinkat, path.folder, as_argument(path.for_kernel.c_str()), as_argument(target.data()),
                    target.size() - 1);
    return Text(target.data());
}

/// These depend only on what is there, and so come about on the stage by themselves.
bool follows_from_entries(long result) {
    return result >= 0 || result == -ENOENT || result == -EEXIST || result == -ENOTDIR || result == -EISDIR ||
           result == -ENOTEMPTY;
}

/// Whether the record shows that a path cannot exist unless the run has made it.
bool is_accounted_for(const Path& path) {
    for (Path folder = path; folder.absolute.view() != "/";) {
        folder = parent_of(folder);
        const KnownPath known = known_path(folder);
        if (struct stat status{}; get_status(folder, status, 0) == 0)
            return known.is_complete || known_file(status).is_own || !S_ISDIR(status.st_mode);
        if (known.is_complete || known.was_used)
            return true;
    }
    return false;
}

/// Returns the descriptor, for an empty file.
long open_empty(const Path& path) {
    return raw_syscall(SYS_openat, AT_FDCWD, as_argument(path.for_kernel.c_str()),
                       O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, S_IRUSR | S_IWUSR);
}

bool write_file(const Path& path, std::string_view bytes) {
    const long file = open_empty(path);
    for (long count = 0; !bytes.empty() && (count = raw_syscall(SYS_write, file, as_argument(bytes.data()),
                                                                static_cast<long>(bytes.size()))) > 0;)
        bytes.remove_prefix(static_cast<std::size_t>(count));
    raw_syscall(SYS_close, file);
    return file >= 0 && bytes.empty();
}

bool copy_real_file(const Path& path) {
    const long from = open_for_reading(path.absolute.c_str());
    const long to = open_empty(path);
    long count = 0;
    while ((count = raw_syscall(SYS_sendfile, to, from, 0, INT32_MAX)) > 0) {
    }
    raw_syscall(SYS_close, from);
    raw_syscall(SYS_close, to);
    return count == 0;
}

} // namespace

PathCall::PathCall(const Path& path, PathUse use) : path_(path), use_(use), question_(ask(Topic::Entry, path.name)) {
    if (question_.ordinal == 0 && chain == 0)
        pass_through_folders_of(path);
    // Whether something can be put there depends on the folder.
    if (use == PathUse::Creates || use == PathUse::Replaces)
        if (const Path folder = parent_of(path); folder.realm == Realm::Files)
            PathCall(folder, PathUse::Looks).finish(0);
    session.is_sealed ? stage_entry() : note_entry();
    known_path(path).was_used = true;
    known_path(path).children_before = children_started;
}

[[gnu::noinline]] bool PathCall::note_link() {
    struct stat link {};
    const Text given = foreign_link_at(path_, link);
    if (given.view().empty())
        return false;
    // Its text is taken at its word, and a ".." in that may mean something else to the kernel.
    const Path target = child_of(path_, Text(given.view().starts_with('/') ? "" : "../", given));
    const auto identity_at = [](const Path& path) {
        struct stat status {};
        return get_status(path, status, 0) == 0 ? identity_of(status) : 0;
    };
    if (target.realm != Realm::Files || identity_at(target) != identity_at(path_))
        return false;
    if (std::exchange(known_path(path_).identity, identity_of(link)) != identity_of(link))
        keep(question_, S_IFLNK, {}, target.name);
    kind_ = pass_through(target);
    return true;
}

[[gnu::noinline]] bool PathCall::follow_staged_link() {
    struct stat link {};
    const Text given = foreign_link_at(path_, link);
    if (!given.view().empty())
        kind_ = pass_through(path_named(text_from(given, shared_facts().stage.count)));
    return !given.view().empty();
}

void PathCall::note_entry() {
    if (note_link())
        return;
    struct stat status {};
    const std::uint64_t identity = examine(path_, status) ? identity_of(status) : 0;
    const bool is_other = std::exchange(known_path(path_).identity, identity) != identity;
    kind_ = identity != 0 ? status.st_mode & S_IFMT : 0;
    if (identity == 0) {
        if (question_.ordinal == 0 || is_other)
            keep(question_, 0);
        return;
    }
    KnownFile& file = known_file(status);
    const bool has_changed = file.has_foreign_changes(status);
    // The program's own file comes to a new path with its folder, unless a child has moved it.
    if (!has_changed && ((file.is_own && children_started == 0) || !is_other))
        return;
    file = {.size = status.st_size, .time = time_of(status), .writers = file.writers, .is_known = true};
    keep(question_, status.st_mode, view_of(std::int64_t{status.st_size}));
}

void PathCall::stage_entry() {
    const Fact* fact = fact_for(question_);
    if (fact != nullptr && S_ISLNK(fact->result)) {
        put_link_on_stage(path_, text_of(fact->detail));
    } else if (fact != nullptr && fact->result != 0) {
        std::int64_t size = 0;
        copy_out(fact->bytes, &size, sizeof(size));
        put_on_stage(path_, static_cast<mode_t>(fact->result), size);
    } else if (fact != nullptr && (question_.ordinal != 0 || children_started != 0)) {
        take_off_stage(path_);
    }
    if (follow_staged_link())
        return;
    struct stat status {};
    kind_ = examine(path_, status) ? status.st_mode & S_IFMT : 0;
    if (kind_ != 0 && known_file(status).kind != 0)
        kind_ = known_file(status).kind;
    const bool matters = use_ == PathUse::Looks || use_ == PathUse::Changes;
    if (kind_ != 0 || !matters || known_path(path_).was_used || !facts_on(question_.key).empty() ||
        is_accounted_for(path_))
        return;
    // The folders that a program is run in are there for every schedule, whether or not the recorded one used them.
    if (path_.name.view() != "." && path_.absolute.view() != "/tmp")
        lack_input(Text("what is at ", path_.name));
    put_on_stage(path_, kind_ = S_IFDIR, 0);
}

bool PathCall::provide_contents(bool writes) {
    const Question question = ask(Topic::Contents, path_.name);
    struct stat status {};
    if (get_status(path_, status, 0) != 0 || !S_ISREG(status.st_mode))
        return true;
    if (!session.is_sealed) {
        keep_contents(question, status);
        return true;
    }
    const Fact* fact = fact_for(question);
    if (fact != nullptr && fact->result == trace::left_in_place) {
        known_file(status).is_left_in_place = true;
    } else if (fact != nullptr) {
        known_file(status).has_contents = write_file(path_, text_of(fact->bytes));
        known_file(status).is_left_in_place = false;
    }
    KnownFile& file = known_file(status);
    if (file.is_left_in_place) {
        if (raw_syscall(SYS_faccessat, AT_FDCWD, as_argument(path_.absolute.c_str()), R_OK) != 0 ||
            (writes && !copy_real_file(path_)))
            lack_input(Text(path_.name, ", which was too large to store and is not there now"));
        file.has_contents = writes;
        return !(file.is_left_in_place = !writes);
    }
    if (!file.has_contents && status.st_size != 0 && !refusal())
        lack_input(Text("the contents of ", path_.name));
    return true;
}

void PathCall::keep_contents(const Question& question, const struct stat& status) {
    const KnownFile known = known_file(status);
    if ((known.has_contents && (known.kept_as == 0 || known.kept_as == question.key)) || shared_facts().room.count == 0)
        return;
    const long file =
        raw_syscall(SYS_openat, path_.folder, as_argument(path_.for_kernel.c_str()), O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return;
    known_file(status).has_contents = true;
    known_file(status).kept_as = question.key;
    const auto size = static_cast<std::size_t>(status.st_size);
    if (char* room = file_bytes_kept + size <= trace::most_file_bytes ? room_for_bytes(question, size) : nullptr) {
        std::size_t done = 0;
        for (long count = 0; done < size && (count = raw_syscall(SYS_read, file, as_argument(room + done),
                                                                 static_cast<long>(size - done))) > 0;)
            done += static_cast<std::size_t>(count);
        file_bytes_kept += done;
        keep(question, 0, {room, done});
    } else {
        keep(question, trace::left_in_place);
    }
    raw_syscall(SYS_close, file);
}

std::optional<long> PathCall::refusal() const {
    const Fact* fact = session.is_sealed ? fact_for({Topic::Refusal, question_.name, question_.ordinal}) : nullptr;
    return fact != nullptr && fact->result < 0 ? std::optional(fact->result) : std::nullopt;
}

long PathCall::finish(long result) {
    if (!session.is_sealed && !follows_from_entries(result))
        keep({Topic::Refusal, question_.name, question_.ordinal}, result);
    if (use_ == PathUse::Looks || result < 0)
        return result;
    struct stat status {};
    const bool exists = get_status(path_, status, AT_SYMLINK_NOFOLLOW) == 0;
    const std::uint64_t identity = exists ? identity_of(status) : 0;
    if (exists && kind_ == 0 && use_ == PathUse::Creates)
        known_file(status) = {.is_known = true, .is_own = true, .has_contents = true};
    if (exists && !S_ISLNK(status.st_mode))
        known_file(status).accept(status);
    if (!exists || !S_ISLNK(status.st_mode) || known_file(status).is_own)
        known_path(path_).identity = identity;
    return result;
}

} // namespace unravel::runtime
