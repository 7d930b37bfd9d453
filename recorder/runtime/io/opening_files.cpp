#include "recorder/runtime/io/files.hpp"
#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/outside/known_files.hpp"
#include "recorder/runtime/outside/stage.hpp"

#include <fcntl.h>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

/// Opening a FIFO waits for its other end, which a step must not do.
constexpr long would_block = -ERESTART;

struct OpenRequest {
    int folder;
    const char* path;
    int flags;
    mode_t mode;

    bool is_anonymous() const { return (flags & O_TMPFILE) == O_TMPFILE; }
    bool writes() const { return (flags & O_ACCMODE) != O_RDONLY || (flags & (O_CREAT | O_TRUNC)) != 0; }
    bool reads_what_is_there() const {
        return (flags & O_ACCMODE) != O_WRONLY && (flags & (O_TRUNC | O_PATH | O_EXCL | O_DIRECTORY)) == 0;
    }
};

long open_at(const Path& path, const OpenRequest& request) {
    // The stage may lie on a file system that does not have these, and they change no result.
    const int left_out = session.is_sealed ? O_DIRECT | O_NOATIME : 0;
    return raw_syscall(SYS_openat, path.folder, as_argument(path.for_kernel.c_str()), request.flags & ~left_out,
                       request.mode);
}

Text name_of_opening(const Path& path, std::uint64_t earlier) {
    return earlier == 0 ? path.name : Text(path.name, " #", earlier + 1);
}

long add_file(Thread& self, long descriptor, const Path& path) {
    return descriptor < 0 ? descriptor
                          : add_opening(self, descriptor,
                                        name_of_opening(path, ask(Topic::Received, path.name).ordinal), path.absolute);
}

/// For a device, a FIFO or a file of the kernel's. `open` is only called in a live run.
template <class Open>
long open_outside(Thread& self, const Path& path, const OpenRequest& request, Open open) {
    const Text question("opening ", path.name);
    const auto earlier = static_cast<long>(next_asking(Topic::Answer, question).ordinal);
    long descriptor = -1;
    Nature nature = Nature::Other;
    // Past the last recorded opening, a sealed run reads what that one gave again.
    const Reply reply = required(answer(question, &nature, sizeof(nature),
                                        [&] {
                                            descriptor = open();
                                            nature = nature_of(static_cast<int>(descriptor));
                                            return Reply{descriptor < 0 ? descriptor : earlier, sizeof(nature)};
                                        }),
                                 path.name);
    if (reply.result < 0)
        return reply.result;
    descriptor = add_opening(self, session.is_sealed ? open_stand_in(nature, request.flags) : descriptor,
                             name_of_opening(path, static_cast<std::uint64_t>(reply.result)), path.absolute);
    if (Opening* opening = opening_of(static_cast<int>(descriptor))) {
        opening->nature = nature;
        opening->is_outside = true;
    }
    return descriptor;
}

/// A path such as /dev/fd/63, which a shell gives for a process's output.
bool reopens_outside(const Path& path) {
    const std::string_view absolute = path.absolute;
    const std::size_t start = absolute.rfind('/') + 1;
    int descriptor = -1;
    std::from_chars(absolute.begin() + start, absolute.end(), descriptor);
    const Opening* opening = text_from(absolute, 0, start).ends_with("/fd/") ? opening_of(descriptor) : nullptr;
    return opening != nullptr && opening->is_outside;
}

long open_in_step(Thread& self, const OpenRequest& request) {
    Path path = resolve_at(request.folder, request.path, request.writes());
    const auto open = [&] { return open_at(path, request); };
    if (path.realm == Realm::System || (path.realm == Realm::Real && reopens_outside(path)))
        return open_outside(self, path, request, open);
    if (path.realm == Realm::Real)
        return add_file(self, open(), path);

    PathCall call(path, (request.flags & O_CREAT) != 0                ? PathUse::Creates
                        : request.writes() && !request.is_anonymous() ? PathUse::Changes
                                                                      : PathUse::Looks);
    const mode_t kind = call.kind();
    if (kind == S_IFIFO && (request.flags & (O_NONBLOCK | O_PATH)) == 0 && (request.flags & O_ACCMODE) != O_RDWR)
        return would_block;
    if (kind == S_IFIFO || kind == S_IFCHR || kind == S_IFBLK || kind == S_IFSOCK)
        return open_outside(self, path, request, open);
    if (request.reads_what_is_there() && !call.provide_contents(request.writes()))
        path.for_kernel = path.absolute;
    const auto refusal = call.refusal();
    const long descriptor = call.finish(refusal ? *refusal : open());
    if (descriptor >= 0 && (request.flags & O_TRUNC) != 0)
        note_truncation(static_cast<int>(descriptor));
    return add_file(self, descriptor, path);
}

} // namespace

Path resolve_at(int folder, const char* path, bool changes) {
    const Opening* base = folder != AT_FDCWD ? opening_of(folder) : nullptr;
    return resolve(folder, base != nullptr ? base->path : std::string_view(), path != nullptr ? path : "", changes);
}

long open_file(int folder, const char* path, int flags, mode_t mode, Address pc) {
    const OpenRequest request{folder, path, flags, mode};
    const long result = handle(Handling::Open, -1, pc, [&](Thread& self) { return open_in_step(self, request); });
    if (result != would_block)
        return result;
    const long opened = session.is_sealed ? -1 : as_kernel_result(UNRAVEL_REAL(openat)(folder, path, flags, mode));
    return handle(Handling::Open, -1, pc, [&](Thread& self) {
        return open_outside(self, resolve_at(folder, path, false), request, [=] { return opened; });
    });
}

} // namespace unravel::runtime
