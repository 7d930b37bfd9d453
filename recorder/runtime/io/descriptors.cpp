#include "recorder/runtime/io/descriptors.hpp"

#include "recorder/runtime/io/arrivals.hpp"
#include "recorder/runtime/io/sockets.hpp"
#include "recorder/runtime/system/session.hpp"

#include <cstring>
#include <fcntl.h>
#include <linux/magic.h>
#include <linux/sockios.h>
#include <string_view>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

std::array<struct stat, 3> standard;

bool get_status(int descriptor, struct stat& status) {
    return raw_syscall(SYS_fstat, descriptor, as_argument(&status)) == 0;
}

bool is_same_file(const struct stat& a, const struct stat& b) {
    return a.st_ino == b.st_ino && a.st_dev == b.st_dev;
}

long file_system_of(int descriptor) {
    struct statfs system {};
    raw_syscall(SYS_fstatfs, descriptor, as_argument(&system));
    return system.f_type;
}

Nature nature_of(int descriptor, const struct stat& status) {
    // See devices.txt in the kernel's documentation.
    constexpr unsigned memory_devices = 1;
    constexpr unsigned random_device = 8;
    constexpr unsigned urandom_device = 9;
    if (S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode))
        return S_ISFIFO(status.st_mode) ? Nature::Pipe : Nature::Socket;
    if (S_ISCHR(status.st_mode) && major(status.st_rdev) == memory_devices)
        return minor(status.st_rdev) == random_device || minor(status.st_rdev) == urandom_device ? Nature::RandomDevice
                                                                                                 : Nature::Other;
    if (!S_ISREG(status.st_mode))
        return Nature::Other;
    const long system = status.st_blocks == 0 ? file_system_of(descriptor) : 0;
    if (system == ANON_INODE_FS_MAGIC)
        return Nature::Other;
    return system == PROC_SUPER_MAGIC || system == SYSFS_MAGIC || system == CGROUP2_SUPER_MAGIC ? Nature::KernelFile
                                                                                                : Nature::File;
}

template <class Test>
bool any_descriptor(Test test) {
    for (int other = 0; other <= highest_descriptor(); ++other)
        if (test(other))
            return true;
    return false;
}

Reach reach_of_pipe(int pipe, const struct stat& status) {
    const auto mode_of = [](int descriptor) { return raw_syscall(SYS_fcntl, descriptor, F_GETFL) & O_ACCMODE; };
    const auto is_other_end = [&](int other) {
        struct stat other_status {};
        return get_status(other, other_status) && is_same_file(status, other_status) && mode_of(other) != mode_of(pipe);
    };
    return file_system_of(pipe) == PIPEFS_MAGIC && any_descriptor(is_other_end) ? Reach::Inside : Reach::Outside;
}

bool has_unsent_data(int socket) {
    int bytes = 0;
    raw_syscall(SYS_ioctl, socket, SIOCOUTQNSD, as_argument(&bytes));
    return bytes != 0;
}

Reach reach_of_socket(int socket) {
    const SocketAddress peer(SYS_getpeername, socket);
    if (peer.size == 0)
        return Reach::Open;
    if (peer.bytes.ss_family == AF_UNIX) {
        ucred owner{};
        socklen_t size = sizeof(owner);
        raw_syscall(SYS_getsockopt, socket, SOL_SOCKET, SO_PEERCRED, as_argument(&owner), as_argument(&size));
        return owner.pid == session.process_id ? Reach::Inside : Reach::Outside;
    }
    const SocketAddress own(SYS_getsockname, socket);
    const bool is_settled_pair = any_descriptor([&](int other) {
        return SocketAddress(SYS_getsockname, other) == peer && SocketAddress(SYS_getpeername, other) == own &&
               !has_unsent_data(socket) && !has_unsent_data(other);
    });
    return is_settled_pair ? Reach::Inside : Reach::Outside;
}

Reach reach_of_other(int descriptor) {
    std::array<char, 64> target{};
    raw_syscall(SYS_readlinkat, AT_FDCWD, as_argument(ShortText("/proc/self/fd/", descriptor).c_str()),
                as_argument(target.data()), target.size() - 1);
    const std::string_view name = target.data();
    // A signal from outside is no more expected here than by a handler.
    if (name == "anon_inode:[eventfd]" || name == "anon_inode:[eventpoll]" || name == "anon_inode:[signalfd]")
        return Reach::Inside;
    return name.starts_with("anon_inode:") ? Reach::Open : Reach::Outside;
}

} // namespace

void note_standard_descriptors() {
    for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
        get_status(descriptor, standard[static_cast<std::size_t>(descriptor)]);
}

DescriptorFacts examine(int descriptor) {
    struct stat status {};
    if (!get_status(descriptor, status))
        return {};
    if (is_same_file(status, standard[STDIN_FILENO]))
        session.channel->wants_input = true;
    const Nature nature = nature_of(descriptor, status);
    return {nature, nature == Nature::Socket ? 0 : static_cast<std::uint32_t>(status.st_ino)};
}

Nature nature_of(int descriptor) {
    struct stat status {};
    return get_status(descriptor, status) ? nature_of(descriptor, status) : Nature::Invalid;
}

bool descriptor_is_standard(int descriptor) {
    struct stat status {};
    return get_status(descriptor, status) && !S_ISCHR(status.st_mode) &&
           std::ranges::any_of(standard, [&](const struct stat& other) { return is_same_file(status, other); });
}

int socket_option(int socket, int name) {
    int value = 0;
    socklen_t size = sizeof(value);
    raw_syscall(SYS_getsockopt, socket, SOL_SOCKET, name, as_argument(&value), as_argument(&size));
    return value;
}

timespec socket_timeout(int socket, int name) {
    timeval limit{};
    socklen_t size = sizeof(limit);
    raw_syscall(SYS_getsockopt, socket, SOL_SOCKET, name, as_argument(&limit), as_argument(&size));
    return {limit.tv_sec, limit.tv_usec * microsecond};
}

Reach reach_of(const Opening& opening, int descriptor) {
    if (session.is_sealed && is_exhausted(opening))
        return Reach::Unrecorded;
    if (session.is_sealed && (opening.is_outside || next_received(opening) != nullptr))
        return Reach::Inside;
    struct stat status {};
    if (!get_status(descriptor, status))
        return Reach::Inside;
    switch (nature_of(descriptor, status)) {
    case Nature::Pipe:
        return reach_of_pipe(descriptor, status);
    case Nature::Socket:
        return reach_of_socket(descriptor);
    case Nature::Other:
        return reach_of_other(descriptor);
    default:
        return Reach::Inside;
    }
}

} // namespace unravel::runtime
