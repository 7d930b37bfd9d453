// glob and nftw. The C library's own go to the kernel directly, and would walk the real files in a sealed run.
#include "recorder/runtime/base/text.hpp"
#include "recorder/runtime/primitives/waiting.hpp"

#include <cstdlib>
#include <dirent.h>
#include <ftw.h>
#include <glob.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

int match_pattern(const char* pattern, int flags, int (*on_error)(const char*, int), glob_t* found) {
    if (is_managed() && (flags & GLOB_ALTDIRFUNC) == 0) {
        found->gl_opendir = [](const char* path) -> void* { return ::opendir(path); };
        found->gl_readdir = [](void* folder) { return ::readdir(static_cast<DIR*>(folder)); };
        found->gl_closedir = [](void* folder) { ::closedir(static_cast<DIR*>(folder)); };
        found->gl_stat = ::stat;
        found->gl_lstat = ::lstat;
        flags |= GLOB_ALTDIRFUNC;
    }
    // The plain lookup can find the one from before 2.27, which never calls gl_lstat.
    return UNRAVEL_REAL_VERSION(glob, "GLIBC_2.27")(pattern, flags, on_error, found);
}

/// `Visit` takes a path, its status, its FTW_ type and an FTW.
template <class Visit>
class TreeWalk {
public:
    TreeWalk(const char* root, Visit visit, int flags) : path_(std::string_view(root)), visit_(visit), flags_(flags) {
        while (path_.view().size() > 1 && path_.view().ends_with('/'))
            path_.resize(path_.view().size() - 1);
    }

    int run() {
        const int result = walk(nullptr, 0);
        return is_action(result, FTW_SKIP_SUBTREE) || is_action(result, FTW_SKIP_SIBLINGS) ? 0 : result;
    }

private:
    struct Ancestor {
        const Ancestor* parent;
        struct stat status;
    };

    bool has(int flag) const { return (flags_ & flag) != 0; }
    bool is_action(int result, int action) const { return has(FTW_ACTIONRETVAL) && result == action; }

    int type_of(struct stat& status) const {
        if ((has(FTW_PHYS) ? ::lstat : ::stat)(path_.c_str(), &status) == 0)
            return S_ISDIR(status.st_mode) ? FTW_D : S_ISLNK(status.st_mode) ? FTW_SL : FTW_F;
        return ::lstat(path_.c_str(), &status) == 0 && S_ISLNK(status.st_mode) ? FTW_SLN : FTW_NS;
    }

    int walk(const Ancestor* parent, int level) {
        Ancestor here{parent, {}};
        const int type = type_of(here.status);
        if (type == FTW_NS && parent == nullptr)
            return -1;
        for (const Ancestor* above = parent; above != nullptr && type != FTW_NS; above = above->parent)
            if (above->status.st_dev != here.status.st_dev ? has(FTW_MOUNT)
                                                           : above->status.st_ino == here.status.st_ino)
                return 0;
        const auto report = [&](int as) {
            FTW place{static_cast<int>(path_.view().rfind('/') + 1), level};
            return visit_(path_.c_str(), &here.status, as, &place);
        };
        DIR* const folder = type == FTW_D ? ::opendir(path_.c_str()) : nullptr;
        int result = type != FTW_D       ? report(type)
                     : folder == nullptr ? report(FTW_DNR)
                     : has(FTW_DEPTH)    ? 0
                                         : report(FTW_D);
        if (folder != nullptr) {
            result = result == 0 ? walk_entries(folder, here, level) : result;
            ::closedir(folder);
            result = result == 0 && has(FTW_DEPTH) ? report(FTW_DP) : result;
        }
        return is_action(result, FTW_SKIP_SUBTREE) ? 0 : result;
    }

    int walk_entries(DIR* folder, const Ancestor& here, int level) {
        const std::size_t size = path_.view().size();
        int result = 0;
        for (const dirent* entry = nullptr; result == 0 && (entry = ::readdir(folder)) != nullptr; path_.resize(size)) {
            const std::string_view name = entry->d_name;
            path_.add(path_.view().ends_with('/') ? "" : "/");
            path_.add(name);
            result = name == "." || name == ".." ? 0 : walk(&here, level + 1);
        }
        return is_action(result, FTW_SKIP_SIBLINGS) ? 0 : result;
    }

    Text path_;
    Visit visit_;
    int flags_;
};

/// With FTW_CHDIR the C library's own walks, and so a replay needs the real files.
int walk_tree(const char* root, __nftw_func_t visit, int descriptors, int flags) {
    return is_managed() && (flags & FTW_CHDIR) == 0
               ? TreeWalk(root, visit, flags).run()
               : UNRAVEL_REAL_VERSION(nftw, "GLIBC_2.3.3")(root, visit, descriptors, flags);
}

int walk_tree_simply(const char* root, __ftw_func_t visit, int descriptors) {
    const auto adapted = [=](const char* path, const struct stat* status, int type, FTW*) {
        return visit(path, status, type == FTW_SLN ? FTW_NS : type);
    };
    return is_managed() ? TreeWalk(root, adapted, 0).run() : UNRAVEL_REAL(ftw)(root, visit, descriptors);
}

} // namespace

// The functions for 64-bit sizes are the same on a 64-bit system.

UNRAVEL_HOOK int glob(const char* pattern, int flags, int (*on_error)(const char*, int), glob_t* found) noexcept {
    return match_pattern(pattern, flags, on_error, found);
}

UNRAVEL_HOOK int glob64(const char* pattern, int flags, int (*on_error)(const char*, int), glob64_t* found) noexcept {
    return match_pattern(pattern, flags, on_error, reinterpret_cast<glob_t*>(found));
}

UNRAVEL_HOOK int nftw(const char* root, __nftw_func_t visit, int descriptors, int flags) {
    return walk_tree(root, visit, descriptors, flags);
}

UNRAVEL_HOOK int nftw64(const char* root, __nftw64_func_t visit, int descriptors, int flags) {
    return walk_tree(root, reinterpret_cast<__nftw_func_t>(visit), descriptors, flags);
}

UNRAVEL_HOOK int ftw(const char* root, __ftw_func_t visit, int descriptors) {
    return walk_tree_simply(root, visit, descriptors);
}

UNRAVEL_HOOK int ftw64(const char* root, __ftw64_func_t visit, int descriptors) {
    return walk_tree_simply(root, reinterpret_cast<__ftw_func_t>(visit), descriptors);
}

} // namespace unravel::runtime
