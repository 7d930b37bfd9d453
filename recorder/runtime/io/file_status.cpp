#include "recorder/runtime/io/file_status.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/io/files.hpp"
#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/outside/known_files.hpp"
#include "recorder/runtime/outside/stage.hpp"

#include <fcntl.h>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

/// The result of an answer whose size counts too, since someone else has written the open file.
constexpr long has_foreign_size = 1;
constexpr std::int64_t block_size = 512;

mode_t mode_of(const struct stat& status) {
    return status.st_mode;
}
mode_t mode_of(const struct statx& status) {
    return status.stx_mode;
}

void take_size(struct stat& status, const struct stat& from) {
    status.st_size = from.st_size;
}
void take_size(struct statx& status, const struct statx& from) {
    status.stx_size = from.stx_size;
}

// For a file that the recorded run never asked about. What the stage would say differs from one replay to the next.
void make_repeatable(struct stat& status, std::uint64_t number, time_t time) {
    const off_t size = S_ISDIR(status.st_mode) ? off_t{page_size} : status.st_size;
    status = {.st_ino = number,
              .st_nlink = 1,
              .st_mode = status.st_mode,
              .st_uid = status.st_uid,
              .st_gid = status.st_gid,
              .st_size = size,
              .st_blksize = page_size,
              .st_blocks = (size + block_size - 1) / block_size};
    status.st_atim = status.st_mtim = status.st_ctim = {time, 0};
}
void make_repeatable(struct statx& status, std::uint64_t number, time_t time) {
    const std::uint64_t size = S_ISDIR(status.stx_mode) ? page_size : status.stx_size;
    status = {.stx_mask = STATX_BASIC_STATS,
              .stx_blksize = page_size,
              .stx_nlink = 1,
              .stx_uid = status.stx_uid,
              .stx_gid = status.stx_gid,
              .stx_mode = status.stx_mode,
              .stx_ino = number,
              .stx_size = size,
              .stx_blocks = (size + block_size - 1) / block_size};
    status.stx_atime = status.stx_mtime = status.stx_ctime = {.tv_sec = time};
}

/// `result` and `status` are what the kernel has said of a real file or the stage's.
template <class Status>
long with_record(std::string_view question, std::string_view name, long result, Status& status, mode_t kind,
                 bool is_foreign) {
    if (!session.is_sealed) {
        keep_answer(question, {result == 0 && is_foreign ? has_foreign_size : result, sizeof(status)}, &status);
        return result;
    }
    Status recorded{};
    const auto reply = recall_answer(question, &recorded, sizeof(recorded));
    const mode_t recorded_kind = reply && reply->result >= 0 ? mode_of(recorded) & S_IFMT : 0;
    // The stage has no links but the program's own.
    if (recorded_kind != S_IFLNK && result < 0)
        return result;
    if (recorded_kind != S_IFLNK && recorded_kind != (kind != 0 ? kind : mode_of(status) & S_IFMT)) {
        make_repeatable(status, hash_bytes(name.data(), name.size()), session.plan().realtime_start_ns / second);
        return 0;
    }
    if (recorded_kind == S_IFREG && reply->result != has_foreign_size)
        take_size(recorded, status);
    status = recorded;
    return 0;
}

/// `call(folder, path)` asks the kernel.
template <class Status, class Call>
long status_in_step(int folder, const char* given, int flags, Status& status, Call call) {
    const std::string_view verb = std::is_same_v<Status, struct statx> ? "statx" : "stat";
    const auto from_record = [&](std::string_view question, auto ask_kernel) {
        const auto reply = answer(question, &status, sizeof(status), [&] {
            return Reply{ask_kernel(), sizeof(status)};
        });
        return reply ? std::optional(reply->result) : std::nullopt;
    };
    if ((flags & AT_EMPTY_PATH) != 0 && (given == nullptr || *given == '\0') && folder != AT_FDCWD) {
        const Opening* opening = opening_of(folder);
        if (opening == nullptr)
            return -EBADF;
        const Text question("f", verb, " ", opening->name);
        if (const auto result =
                opening->is_outside ? from_record(question, [&] { return call(folder, ""); }) : std::nullopt)
            return *result;
        return with_record(question, opening->name, call(folder, ""), status, 0,
                           !session.is_sealed && has_foreign_changes(folder));
    }
    const Path path =
        resolve_at(folder, (flags & AT_EMPTY_PATH) != 0 && (given == nullptr || *given == '\0') ? "." : given, false);
    const Text question((flags & AT_SYMLINK_NOFOLLOW) != 0 ? "l" : "", verb, " ", path.name);
    const auto ask_kernel = [&] { return call(path.folder, path.for_kernel.c_str()); };
    if (path.realm == Realm::System)
        return required(from_record(question, ask_kernel), question);
    if (path.realm == Realm::Real)
        return with_record(question, path.name, ask_kernel(), status, 0, false);
    PathCall path_call(path, PathUse::Looks);
    const auto refusal = path_call.refusal();
    return with_record(question, path.name, path_call.finish(refusal ? *refusal : ask_kernel()), status,
                       path_call.kind(), false);
}

} // namespace

long get_status(int folder, const char* path, struct stat* status, int flags, Address pc) {
    return status == nullptr ? -EFAULT : handle(Handling::Ask, -1, pc, [=](Thread&) {
        return status_in_step(folder, path, flags, *status, [=](int base, const char* name) {
            return raw_syscall(SYS_newfstatat, base, as_argument(name), as_argument(status), flags);
        });
    });
}

long get_extended_status(int folder, const char* path, int flags, unsigned mask, struct statx* status, Address pc) {
    return status == nullptr ? -EFAULT : handle(Handling::Ask, -1, pc, [=](Thread&) {
        return status_in_step(folder, path, flags, *status, [=](int base, const char* name) {
            return raw_syscall(SYS_statx, base, as_argument(name), flags, mask, as_argument(status));
        });
    });
}

} // namespace unravel::runtime
