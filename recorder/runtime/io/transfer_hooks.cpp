#include "recorder/runtime/io/descriptors.hpp"
#include "recorder/runtime/io/stream_steps.hpp"
#include "recorder/runtime/io/transfer.hpp"
#include "recorder/runtime/primitives/waiting.hpp"

#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <sys/eventfd.h>
#include <sys/sendfile.h>
#include <sys/uio.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

msghdr message_of(const iovec* parts, int count) {
    return {.msg_iov = const_cast<iovec*>(parts), .msg_iovlen = static_cast<std::size_t>(count)};
}

/// As sendmmsg and recvmmsg do: an error after the first message only ends the series.
template <class Call>
int transfer_each(std::span<mmsghdr> messages, Call call) {
    int count = 0;
    for (mmsghdr& message : messages) {
        const long size = call(message.msg_hdr, count);
        if (size < 0)
            return count != 0 ? count : -1;
        message.msg_len = static_cast<unsigned>(size);
        ++count;
    }
    return count;
}

template <class Call>
ssize_t print(int descriptor, Address pc, Call call) {
    begin_output(nullptr, descriptor, pc);
    const ssize_t written = call();
    finish_call(Kind::Output, static_cast<std::uint64_t>(std::max<ssize_t>(written, 0)));
    return written;
}

/// The C library's own would write where no hook is.
int print_formatted(int descriptor, const char* format, va_list arguments) {
    if (!is_managed())
        return UNRAVEL_REAL(vdprintf)(descriptor, format, arguments);
    settle_now();
    char* text = nullptr;
    const int size = ::vasprintf(&text, format, arguments);
    if (size < 0)
        return size;
    ssize_t done = 0;
    for (ssize_t count = 0; done >= 0 && done < size; done = count < 0 ? -1 : done + count)
        count = ::write(descriptor, text + done, static_cast<std::size_t>(size - done));
    std::free(text);
    return static_cast<int>(done);
}

} // namespace

#define UNRAVEL_UNLESS_MANAGED(name, ...)                                                                              \
    if (!is_managed())                                                                                                 \
    return UNRAVEL_REAL(name)(__VA_ARGS__)
#define UNRAVEL_REQUEST(kind, descriptor, ...)                                                                         \
    TransferRequest {                                                                                                  \
        Kind::kind, descriptor, __VA_ARGS__, UNRAVEL_CALLER                                                            \
    }

UNRAVEL_HOOK ssize_t read(int descriptor, void* bytes, std::size_t size) {
    UNRAVEL_UNLESS_MANAGED(read, descriptor, bytes, size);
    return transfer(UNRAVEL_REQUEST(Receive, descriptor, {}, -1), bytes, size);
}

UNRAVEL_HOOK ssize_t pread(int descriptor, void* bytes, std::size_t size, off_t offset) {
    if (!is_managed() || offset < 0)
        return UNRAVEL_REAL(pread)(descriptor, bytes, size, offset);
    return transfer(UNRAVEL_REQUEST(Receive, descriptor, {}, offset), bytes, size);
}

UNRAVEL_HOOK ssize_t pread64(int descriptor, void* bytes, std::size_t size, off_t offset) {
    return pread(descriptor, bytes, size, offset);
}

UNRAVEL_HOOK ssize_t pwrite(int descriptor, const void* bytes, std::size_t size, off_t offset) {
    if (!is_managed() || offset < 0)
        return UNRAVEL_REAL(pwrite)(descriptor, bytes, size, offset);
    return transfer(UNRAVEL_REQUEST(Send, descriptor, {}, offset), bytes, size);
}

UNRAVEL_HOOK ssize_t pwrite64(int descriptor, const void* bytes, std::size_t size, off_t offset) {
    return pwrite(descriptor, bytes, size, offset);
}

UNRAVEL_HOOK ssize_t readv(int descriptor, const iovec* parts, int count) {
    UNRAVEL_UNLESS_MANAGED(readv, descriptor, parts, count);
    msghdr message = message_of(parts, count);
    return transfer(UNRAVEL_REQUEST(Receive, descriptor, {}, -1), message);
}

UNRAVEL_HOOK ssize_t preadv(int descriptor, const iovec* parts, int count, off_t offset) {
    if (!is_managed() || offset < 0)
        return UNRAVEL_REAL(preadv)(descriptor, parts, count, offset);
    msghdr message = message_of(parts, count);
    return transfer(UNRAVEL_REQUEST(Receive, descriptor, {}, offset), message);
}

UNRAVEL_HOOK ssize_t preadv64(int descriptor, const iovec* parts, int count, off_t offset) {
    return preadv(descriptor, parts, count, offset);
}

UNRAVEL_HOOK ssize_t pwritev(int descriptor, const iovec* parts, int count, off_t offset) {
    if (!is_managed() || offset < 0)
        return UNRAVEL_REAL(pwritev)(descriptor, parts, count, offset);
    msghdr message = message_of(parts, count);
    return transfer(UNRAVEL_REQUEST(Send, descriptor, {}, offset), message);
}

UNRAVEL_HOOK ssize_t pwritev64(int descriptor, const iovec* parts, int count, off_t offset) {
    return pwritev(descriptor, parts, count, offset);
}

/// The kernel could move the bytes by itself, but only a step can wait for room, or leave the outside alone.
UNRAVEL_HOOK ssize_t sendfile(int to, int from, off_t* offset, std::size_t size) noexcept {
    if (!is_managed() || is_console(to) || nature_of(from) != Nature::File)
        return UNRAVEL_REAL(sendfile)(to, from, offset, size);
    std::array<char, 16384> buffer;
    const off_t start = offset != nullptr ? *offset : ::lseek(from, 0, SEEK_CUR);
    long done = 0;
    long moved = 0;
    for (long count = 0; static_cast<std::size_t>(done) < size && moved == count; done += std::max(moved, 0L)) {
        count = transfer(UNRAVEL_REQUEST(Receive, from, {}, start + done), buffer.data(),
                         std::min(buffer.size(), size - static_cast<std::size_t>(done)));
        moved = count <= 0
                    ? count
                    : transfer(UNRAVEL_REQUEST(Send, to, {}, -1), buffer.data(), static_cast<std::size_t>(count));
        if (moved <= 0)
            break;
    }
    if (offset != nullptr)
        *offset = start + done;
    else
        ::lseek(from, start + done, SEEK_SET);
    return done > 0 ? done : moved;
}

UNRAVEL_HOOK ssize_t sendfile64(int to, int from, off_t* offset, std::size_t size) noexcept {
    return sendfile(to, from, offset, size);
}

UNRAVEL_HOOK ssize_t write(int descriptor, const void* bytes, std::size_t size) {
    UNRAVEL_UNLESS_MANAGED(write, descriptor, bytes, size);
    if (is_console(descriptor))
        return print(descriptor, UNRAVEL_CALLER, [=] { return UNRAVEL_REAL(write)(descriptor, bytes, size); });
    return transfer(UNRAVEL_REQUEST(Send, descriptor, {}, -1), bytes, size);
}

UNRAVEL_HOOK ssize_t writev(int descriptor, const iovec* parts, int count) {
    UNRAVEL_UNLESS_MANAGED(writev, descriptor, parts, count);
    if (is_console(descriptor))
        return print(descriptor, UNRAVEL_CALLER, [=] { return UNRAVEL_REAL(writev)(descriptor, parts, count); });
    msghdr message = message_of(parts, count);
    return transfer(UNRAVEL_REQUEST(Send, descriptor, {}, -1), message);
}

UNRAVEL_HOOK int vdprintf(int descriptor, const char* format, va_list arguments) {
    return print_formatted(descriptor, format, arguments);
}

UNRAVEL_HOOK int dprintf(int descriptor, const char* format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int size = print_formatted(descriptor, format, arguments);
    va_end(arguments);
    return size;
}

UNRAVEL_HOOK int eventfd_read(int descriptor, eventfd_t* count) {
    return read(descriptor, count, sizeof(*count)) == sizeof(*count) ? 0 : -1;
}

UNRAVEL_HOOK int eventfd_write(int descriptor, eventfd_t count) {
    return write(descriptor, &count, sizeof(count)) == sizeof(count) ? 0 : -1;
}

UNRAVEL_HOOK ssize_t recv(int socket, void* bytes, std::size_t size, int flags) {
    UNRAVEL_UNLESS_MANAGED(recv, socket, bytes, size, flags);
    return transfer(UNRAVEL_REQUEST(Receive, socket, flags, -1), bytes, size);
}

UNRAVEL_HOOK ssize_t recvfrom(int socket, void* bytes, std::size_t size, int flags, sockaddr* from,
                              socklen_t* from_size) {
    UNRAVEL_UNLESS_MANAGED(recvfrom, socket, bytes, size, flags, from, from_size);
    iovec part{bytes, size};
    msghdr message{from, from != nullptr ? *from_size : 0, &part, 1};
    const ssize_t result = transfer(UNRAVEL_REQUEST(Receive, socket, flags, -1), message);
    if (result >= 0 && from != nullptr)
        *from_size = message.msg_namelen;
    return result;
}

UNRAVEL_HOOK ssize_t recvmsg(int socket, msghdr* message, int flags) {
    UNRAVEL_UNLESS_MANAGED(recvmsg, socket, message, flags);
    return transfer(UNRAVEL_REQUEST(Receive, socket, flags, -1), *message);
}

UNRAVEL_HOOK ssize_t send(int socket, const void* bytes, std::size_t size, int flags) {
    UNRAVEL_UNLESS_MANAGED(send, socket, bytes, size, flags);
    return transfer(UNRAVEL_REQUEST(Send, socket, flags, -1), bytes, size);
}

UNRAVEL_HOOK ssize_t sendto(int socket, const void* bytes, std::size_t size, int flags, const sockaddr* to,
                            socklen_t to_size) {
    UNRAVEL_UNLESS_MANAGED(sendto, socket, bytes, size, flags, to, to_size);
    iovec part{const_cast<void*>(bytes), size};
    msghdr message{const_cast<sockaddr*>(to), to_size, &part, 1};
    return transfer(UNRAVEL_REQUEST(Send, socket, flags, -1), message);
}

UNRAVEL_HOOK ssize_t sendmsg(int socket, const msghdr* message, int flags) {
    UNRAVEL_UNLESS_MANAGED(sendmsg, socket, message, flags);
    msghdr copy = *message;
    return transfer(UNRAVEL_REQUEST(Send, socket, flags, -1), copy);
}

UNRAVEL_HOOK int sendmmsg(int socket, mmsghdr* messages, unsigned count, int flags) {
    UNRAVEL_UNLESS_MANAGED(sendmmsg, socket, messages, count, flags);
    const TransferRequest request = UNRAVEL_REQUEST(Send, socket, flags, -1);
    return transfer_each({messages, count}, [&](msghdr message, int) { return transfer(request, message); });
}

/// The kernel looks at the timeout only between messages, and this not at all.
UNRAVEL_HOOK int recvmmsg(int socket, mmsghdr* messages, unsigned count, int flags, timespec* timeout) {
    UNRAVEL_UNLESS_MANAGED(recvmmsg, socket, messages, count, flags, timeout);
    TransferRequest request = UNRAVEL_REQUEST(Receive, socket, flags, -1);
    return transfer_each({messages, count}, [&](msghdr& message, int earlier) {
        request.socket_flags =
            (flags & ~MSG_WAITFORONE) | (earlier != 0 && (flags & MSG_WAITFORONE) != 0 ? MSG_DONTWAIT : 0);
        return transfer(request, message);
    });
}

UNRAVEL_HOOK int accept(int listener, sockaddr* address, socklen_t* size) {
    UNRAVEL_UNLESS_MANAGED(accept, listener, address, size);
    return accept_connection(listener, address, size, 0, UNRAVEL_CALLER);
}

UNRAVEL_HOOK int accept4(int listener, sockaddr* address, socklen_t* size, int flags) {
    UNRAVEL_UNLESS_MANAGED(accept4, listener, address, size, flags);
    return accept_connection(listener, address, size, flags, UNRAVEL_CALLER);
}

} // namespace unravel::runtime
