#include "recorder/runtime/outside/path.hpp"

#include "recorder/runtime/outside/facts.hpp"
#include "recorder/runtime/thread/ids.hpp"

#include <climits>
#include <fcntl.h>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

constinit Text first_folder;
constinit Text current_folder;

bool is_under_any(std::string_view path, std::initializer_list<std::string_view> folders) {
    return std::ranges::any_of(folders, [&](std::string_view folder) { return is_under(path, folder); });
}

template <class Visit>
void for_each_name(std::string_view path, Visit visit) {
    while (!path.empty()) {
        const std::string_view name = text_from(path, 0, path.find('/'));
        path = text_from(path, name.size() + 1);
        if (!name.empty() && name != ".")
            visit(name);
    }
}

/// The root is the empty text.
Text joined(std::string_view base, std::string_view path) {
    Text result(path.starts_with('/') ? "" : base);
    for_each_name(path, [&](std::string_view name) {
        if (name != "..") {
            result.add("/");
            result.add(name);
        } else if (!result.view().empty()) {
            result.resize(result.view().rfind('/'));
        }
    });
    return result;
}

std::optional<pid_t> id_in(std::string_view name) {
    pid_t id = 0;
    const auto [end, error] = std::from_chars(name.begin(), name.end(), id);
    return error == std::errc() && end == name.end() && id > 0 ? std::optional(id) : std::nullopt;
}

/// The ids in /proc/ID and /proc/ID/task/ID.
Text with_real_ids_in(std::string_view absolute) {
    Text result;
    std::size_t level = 0;
    std::string_view previous;
    for_each_name(absolute, [&](std::string_view name) {
        const std::optional<pid_t> id = id_in(name);
        result.add("/");
        if (id && level == 1)
            result.add(safe_id(own_process_id(*id), *id));
        else if (id && level == 3 && previous == "task")
            result.add(safe_id(own_thread_id(*id), *id));
        else
            result.add(name);
        ++level;
        previous = name;
    });
    return result;
}

/// What lies in /proc/self, or the same by another name. Empty for any other path.
std::string_view own_process_file(std::string_view absolute) {
    const std::string_view rest = text_from(absolute, std::string_view("/proc/").size());
    const std::string_view process = text_from(rest, 0, rest.find('/'));
    const bool is_own = process == "self" || process == "thread-self" || id_in(process) == session.shown_process_id;
    return is_own ? text_from(rest, process.size()) : "";
}

Realm realm_of(std::string_view absolute, bool changes) {
    if (is_under(absolute, "/proc")) {
        // These hold or lead to this very process's addresses and descriptors.
        const std::string_view file = own_process_file(absolute);
        return is_under_any(file, {"/exe", "/maps", "/smaps", "/mem", "/auxv", "/pagemap"}) || file.starts_with("/fd/")
                   ? Realm::Real
                   : Realm::System;
    }
    if (is_under_any(absolute, {"/dev/null", "/dev/zero", "/dev/full", "/dev/random", "/dev/urandom", "/dev/stdin",
                                "/dev/stdout", "/dev/stderr", "/dev/fd"}))
        return Realm::Real;
    if (is_under_any(absolute, {"/sys", "/dev"}) && !is_under(absolute, "/dev/shm"))
        return Realm::System;
    // A replay needs the same libraries, and so has their fonts, locales and plug-ins too.
    const bool is_installed = is_under_any(absolute, {"/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/share"});
    return is_installed && !changes ? Realm::Real : Realm::Files;
}

} // namespace

void note_working_directory() {
    std::array<char, PATH_MAX> buffer{};
    // The size counts the closing zero.
    const auto reply = answer(trace::first_directory, buffer.data(), buffer.size() - 1, [&] {
        const long size = raw_syscall(SYS_getcwd, as_argument(buffer.data()), buffer.size());
        return Reply{std::min(size, 0L), static_cast<std::size_t>(std::max(size - 1, 0L))};
    });
    first_folder = joined("", reply && reply->result == 0 ? buffer.data() : "/a/folder/that/was/left/out");
    current_folder = first_folder;
}

void set_working_directory(const Path& path) {
    current_folder = joined("", path.absolute);
}

Path resolve(int folder, std::string_view base, const char* path, bool changes) {
    const std::string_view given = path;
    Path result{.realm = Realm::Real, .for_kernel = Text(given), .folder = folder};
    if (given.empty() || given.size() >= PATH_MAX || (folder != AT_FDCWD && base.empty() && !given.starts_with('/')))
        return result;
    result.absolute = joined(folder == AT_FDCWD ? current_folder.view() : base == "/" ? "" : base, given);
    if (result.absolute.view().empty())
        result.absolute.add("/");
    const std::string_view absolute = result.absolute;
    const std::string_view first = first_folder;
    result.realm = realm_of(absolute, changes);
    result.name =
        !first.empty() && is_under(absolute, first) ? Text(".", text_from(absolute, first.size())) : Text(absolute);
    if (is_under(absolute, "/proc")) {
        result.for_kernel = with_real_ids_in(absolute);
    } else if (session.is_sealed && result.realm == Realm::Files) {
        if (shared_facts().stage.count == 0)
            lack_input(Text(result.name, ", since unravel could not make a temporary folder for its files"));
        result.for_kernel = Text(text_of(shared_facts().stage), absolute, given.ends_with('/') ? "/" : "");
    } else if (session.is_sealed) {
        result.for_kernel = result.absolute;
    }
    return result;
}

Path parent_of(const Path& path) {
    return child_of(path, "..");
}

Path child_of(const Path& path, std::string_view name) {
    const Text child = joined(joined("", path.absolute), name);
    return resolve(AT_FDCWD, {}, child.view().empty() ? "/" : child.c_str(), true);
}

Path path_named(std::string_view name) {
    const Text absolute = joined(first_folder, name);
    return resolve(AT_FDCWD, {}, absolute.view().empty() ? "/" : absolute.c_str(), true);
}

Text with_real_ids(const char* path) {
    const Text absolute = joined("", path);
    return *path == '/' && is_under(absolute, "/proc") ? with_real_ids_in(absolute) : Text(std::string_view(path));
}

} // namespace unravel::runtime
