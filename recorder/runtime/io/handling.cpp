#include "recorder/runtime/io/handling.hpp"

#include "recorder/runtime/io/timers.hpp"

#include <cstdarg>
#include <fcntl.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

mode_t mode_for(int flags, va_list arguments) {
    return (flags & O_CREAT) != 0 || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(arguments, mode_t) : 0;
}

int open_at(int folder, const char* path, int flags, mode_t mode, Address pc) {
    const auto real = UNRAVEL_REAL(openat);
    return handle(handling_step(Handling::Open, -1, pc), [=] { return real(folder, path, flags, mode); });
}

/// The step names the first of the two.
template <class Call>
int open_pair(int* ends, Address pc, Call call) {
    const int first = handle(handling_step(Handling::Open, 0, pc), [=] { return call() == 0 ? ends[0] : -1; });
    if (first >= 0)
        note_descriptor(ends[1]);
    return std::min(first, 0);
}

} // namespace

void apply_close(Thread& self) {
    forget_epoll_members(descriptor_of(self));
    forget_timer(descriptor_of(self));
}

#define UNRAVEL_OPEN_HOOK(name, folder, ...)                                                                           \
    UNRAVEL_HOOK int name(__VA_ARGS__, int flags, ...) {                                                               \
        va_list arguments;                                                                                             \
        va_start(arguments, flags);                                                                                    \
        const mode_t mode = mode_for(flags, arguments);                                                                \
        va_end(arguments);                                                                                             \
        return open_at(folder, path, flags, mode, UNRAVEL_CALLER);                                                     \
    }

UNRAVEL_OPEN_HOOK(open, AT_FDCWD, const char* path)
UNRAVEL_OPEN_HOOK(open64, AT_FDCWD, const char* path)
UNRAVEL_OPEN_HOOK(openat, folder, int folder, const char* path)
UNRAVEL_OPEN_HOOK(openat64, folder, int folder, const char* path)

#define UNRAVEL_HANDLE(name, step, ...)                                                                                \
    const auto real = UNRAVEL_REAL(name);                                                                              \
    return handle(step, [=] { return real(__VA_ARGS__); })
#define UNRAVEL_OPENING handling_step(Handling::Open, 0, UNRAVEL_CALLER)

UNRAVEL_HOOK int close(int descriptor) {
    UNRAVEL_HANDLE(close, handling_step(Handling::Close, descriptor, UNRAVEL_CALLER, apply_close), descriptor);
}

UNRAVEL_HOOK int dup(int descriptor) noexcept {
    UNRAVEL_HANDLE(dup, UNRAVEL_OPENING, descriptor);
}

UNRAVEL_HOOK int dup2(int descriptor, int copy) noexcept {
    UNRAVEL_HANDLE(dup2, UNRAVEL_OPENING, descriptor, copy);
}

UNRAVEL_HOOK int dup3(int descriptor, int copy, int flags) noexcept {
    UNRAVEL_HANDLE(dup3, UNRAVEL_OPENING, descriptor, copy, flags);
}

UNRAVEL_HOOK int eventfd(unsigned count, int flags) noexcept {
    UNRAVEL_HANDLE(eventfd, UNRAVEL_OPENING, count, flags);
}

UNRAVEL_HOOK int epoll_create(int size) noexcept {
    UNRAVEL_HANDLE(epoll_create, UNRAVEL_OPENING, size);
}

UNRAVEL_HOOK int epoll_create1(int flags) noexcept {
    UNRAVEL_HANDLE(epoll_create1, UNRAVEL_OPENING, flags);
}

UNRAVEL_HOOK int socket(int domain, int type, int protocol) noexcept {
    UNRAVEL_HANDLE(socket, UNRAVEL_OPENING, domain, type, protocol);
}

UNRAVEL_HOOK int listen(int socket, int backlog) noexcept {
    UNRAVEL_HANDLE(listen, handling_step(Handling::Configure, socket, UNRAVEL_CALLER), socket, backlog);
}

UNRAVEL_HOOK int shutdown(int socket, int how) noexcept {
    UNRAVEL_HANDLE(shutdown, handling_step(Handling::Configure, socket, UNRAVEL_CALLER), socket, how);
}

UNRAVEL_HOOK int epoll_ctl(int epoll, int change, int member, epoll_event* event) noexcept {
    struct Change {
        int epoll;
        bool adds;
    } noted{epoll, change != EPOLL_CTL_DEL};
    Operation step = handling_step(Handling::Configure, member, UNRAVEL_CALLER, [](Thread& self) {
        const auto& made = *static_cast<Change*>(self.operation.argument);
        examine(descriptor_of(self));
        note_epoll_member(made.epoll, descriptor_of(self), made.adds);
    });
    step.argument = &noted;
    UNRAVEL_HANDLE(epoll_ctl, step, epoll, change, member, event);
}

// NOLINTBEGIN(modernize-avoid-c-arrays): as the C library declares them
UNRAVEL_HOOK int pipe2(int ends[2], int flags) noexcept {
    const auto real = UNRAVEL_REAL(pipe2);
    return open_pair(ends, UNRAVEL_CALLER, [=] { return real(ends, flags); });
}

UNRAVEL_HOOK int pipe(int ends[2]) noexcept {
    const auto real = UNRAVEL_REAL(pipe);
    return open_pair(ends, UNRAVEL_CALLER, [=] { return real(ends); });
}

UNRAVEL_HOOK int socketpair(int domain, int type, int protocol, int ends[2]) noexcept {
    const auto real = UNRAVEL_REAL(socketpair);
    return open_pair(ends, UNRAVEL_CALLER, [=] { return real(domain, type, protocol, ends); });
}
// NOLINTEND(modernize-avoid-c-arrays)

} // namespace unravel::runtime
