// The checked forms of functions that have hooks. 'unravel cc' compiles without them, but a library that was built
// with _FORTIFY_SOURCE calls them, and the C library would go on to its own function, past the hook.
#include "recorder/runtime/step/entry.hpp"

#include <climits>
#include <cstdio>
#include <cstdlib>
#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

extern "C" {
[[noreturn]] void __chk_fail();
char* __fgets_chk(char* line, std::size_t room, int size, FILE* stream);
}

namespace unravel::runtime {
namespace {

/// Returns `wanted` if it fits. Otherwise the program ends as it does without unravel.
std::size_t checked(std::size_t wanted, std::size_t room) {
    if (wanted > room)
        __chk_fail();
    return wanted;
}

/// These flags would need a mode, which the caller has not given.
int checked_open_flags(int flags) {
    if ((flags & O_CREAT) != 0 || (flags & O_TMPFILE) == O_TMPFILE)
        __chk_fail();
    return flags;
}

} // namespace

UNRAVEL_HOOK ssize_t __read_chk(int descriptor, void* bytes, std::size_t size, std::size_t room) {
    return ::read(descriptor, bytes, checked(size, room));
}

UNRAVEL_HOOK ssize_t __pread_chk(int descriptor, void* bytes, std::size_t size, off_t offset, std::size_t room) {
    return ::pread(descriptor, bytes, checked(size, room), offset);
}

UNRAVEL_HOOK ssize_t __pread64_chk(int descriptor, void* bytes, std::size_t size, off_t offset, std::size_t room) {
    return ::pread64(descriptor, bytes, checked(size, room), offset);
}

UNRAVEL_HOOK ssize_t __recv_chk(int socket, void* bytes, std::size_t size, std::size_t room, int flags) {
    return ::recv(socket, bytes, checked(size, room), flags);
}

UNRAVEL_HOOK ssize_t __recvfrom_chk(int socket, void* bytes, std::size_t size, std::size_t room, int flags,
                                    sockaddr* sender, socklen_t* sender_size) {
    return ::recvfrom(socket, bytes, checked(size, room), flags, sender, sender_size);
}

UNRAVEL_HOOK int __poll_chk(pollfd* watched, nfds_t count, int timeout, std::size_t room) {
    return ::poll(watched, checked(count, room / sizeof(pollfd)), timeout);
}

UNRAVEL_HOOK int __ppoll_chk(pollfd* watched, nfds_t count, const timespec* timeout, const sigset_t* mask,
                             std::size_t room) {
    return ::ppoll(watched, checked(count, room / sizeof(pollfd)), timeout, mask);
}

UNRAVEL_HOOK ssize_t __readlink_chk(const char* path, char* target, std::size_t size, std::size_t room) {
    return ::readlink(path, target, checked(size, room));
}

UNRAVEL_HOOK ssize_t __readlinkat_chk(int folder, const char* path, char* target, std::size_t size, std::size_t room) {
    return ::readlinkat(folder, path, target, checked(size, room));
}

UNRAVEL_HOOK char* __getcwd_chk(char* path, std::size_t size, std::size_t room) {
    return ::getcwd(path, checked(size, room));
}

UNRAVEL_HOOK char* __realpath_chk(const char* path, char* resolved, std::size_t room) {
    checked(PATH_MAX, room);
    return ::realpath(path, resolved);
}

UNRAVEL_HOOK int __gethostname_chk(char* name, std::size_t size, std::size_t room) {
    return ::gethostname(name, checked(size, room));
}

UNRAVEL_HOOK int __open_2(const char* path, int flags) {
    return ::open(path, checked_open_flags(flags));
}

UNRAVEL_HOOK int __open64_2(const char* path, int flags) {
    return ::open64(path, checked_open_flags(flags));
}

UNRAVEL_HOOK int __openat_2(int folder, const char* path, int flags) {
    return ::openat(folder, path, checked_open_flags(flags));
}

UNRAVEL_HOOK int __openat64_2(int folder, const char* path, int flags) {
    return ::openat64(folder, path, checked_open_flags(flags));
}

UNRAVEL_HOOK std::size_t __fread_chk(void* items, std::size_t room, std::size_t size, std::size_t count, FILE* stream) {
    return std::fread(items, size, size != 0 ? checked(count, room / size) : count, stream);
}

/// A size beyond the room is an error only if the line does not fit.
UNRAVEL_HOOK char* __fgets_chk(char* line, std::size_t room, int size, FILE* stream) {
    return size < 0 || static_cast<std::size_t>(size) <= room ? std::fgets(line, size, stream)
                                                              : UNRAVEL_REAL(__fgets_chk)(line, room, size, stream);
}

} // namespace unravel::runtime
