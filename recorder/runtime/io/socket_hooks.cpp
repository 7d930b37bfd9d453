// Setting sockets up, and asking about them.
#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/io/sockets.hpp"
#include "recorder/runtime/thread/ids.hpp"

#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

template <class Call>
int as_hook_result(Handling handling, int socket, Address pc, Call call) {
    return static_cast<int>(as_result(handle(handling, socket, pc, [&](Thread&) { return call(); })));
}

/// For a call that fills in `*size` bytes. What only the real peer could say is recorded.
template <class Call>
long ask_about(int socket, std::string_view what, void* bytes, socklen_t* size, Call call) {
    const Opening* opening = opening_of(socket);
    if (opening == nullptr || !opening->is_outside || bytes == nullptr || size == nullptr)
        return call();
    const socklen_t room = *size;
    const auto reply = answer(Text(what, " of ", opening->name), bytes, room, [&] {
        const long result = call();
        return Reply{result < 0 ? result : *size, std::min(*size, room)};
    });
    if (reply && reply->result >= 0)
        *size = static_cast<socklen_t>(reply->result);
    return reply ? std::min(reply->result, 0L) : call();
}

int get_name(long number, int socket, sockaddr* address, socklen_t* size, Address pc) {
    return as_hook_result(Handling::Ask, socket, pc, [=] {
        return ask_about(socket, number == SYS_getsockname ? "the own name" : "the peer", address, size, [=] {
            const SocketAddress real(number, socket);
            if (real.size == 0 || address == nullptr || size == nullptr)
                return raw_syscall(number, socket, as_argument(address), as_argument(size));
            shown_address(real, opening_of(socket)->type).copy_to(address, size);
            return 0L;
        });
    });
}

long get_option(int socket, int level, int name, void* value, socklen_t* size, Address pc) {
    return handle(Handling::Ask, socket, pc, [=](Thread&) {
        return ask_about(socket, ShortText("option ", level, ".", name), value, size, [=] {
            const long result = raw_syscall(SYS_getsockopt, socket, level, name, as_argument(value), as_argument(size));
            if (result == 0 && level == SOL_SOCKET && name == SO_PEERCRED && *size >= sizeof(pid_t))
                static_cast<ucred*>(value)->pid = shown_id(static_cast<ucred*>(value)->pid);
            return result;
        });
    });
}

/// Waits as the kernel's connect would, and returns how that ends.
long await_connection(int socket, Address pc) {
    const timespec time = socket_timeout(socket, SO_SNDTIMEO);
    pollfd writable{socket, POLLOUT, 0};
    const int ready = ::ppoll(&writable, 1, to_nanoseconds(time) != 0 ? &time : nullptr, nullptr);
    if (ready <= 0)
        return ready == 0 ? -EINPROGRESS : -errno;
    int error = 0;
    socklen_t size = sizeof(error);
    const long result = get_option(socket, SOL_SOCKET, SO_ERROR, &error, &size, pc);
    return result < 0 ? result : -error;
}

/// These make the kernel announce itself on the network.
bool joins_group(int level, int name) {
    return (level == IPPROTO_IP && (name == IP_ADD_MEMBERSHIP || name == IP_DROP_MEMBERSHIP ||
                                    name == IP_ADD_SOURCE_MEMBERSHIP || name == IP_DROP_SOURCE_MEMBERSHIP)) ||
           (level == IPPROTO_IPV6 && (name == IPV6_JOIN_GROUP || name == IPV6_LEAVE_GROUP)) ||
           ((level == IPPROTO_IP || level == IPPROTO_IPV6) && name >= MCAST_JOIN_GROUP && name <= MCAST_MSFILTER);
}

} // namespace

UNRAVEL_HOOK int bind(int socket, const sockaddr* address, socklen_t size) noexcept {
    if (!is_managed() || address == nullptr)
        return UNRAVEL_REAL(bind)(socket, address, size);
    return as_hook_result(Handling::Configure, socket, UNRAVEL_CALLER, [=] {
        return bind_socket(socket, {address, size});
    });
}

UNRAVEL_HOOK int listen(int socket, int backlog) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(listen)(socket, backlog);
    return as_hook_result(Handling::Configure, socket, UNRAVEL_CALLER, [=] { return listen_on(socket, backlog); });
}

UNRAVEL_HOOK int connect(int socket, const sockaddr* address, socklen_t size) {
    if (!is_managed() || address == nullptr)
        return UNRAVEL_REAL(connect)(socket, address, size);
    const Address pc = UNRAVEL_CALLER;
    for (;;) {
        const long result = handle(Handling::Configure, socket, pc, [=](Thread&) {
            return start_connection(socket, {address, size});
        });
        if ((result != -EINPROGRESS && result != -EAGAIN) ||
            (raw_syscall(SYS_fcntl, socket, F_GETFL) & O_NONBLOCK) != 0)
            return static_cast<int>(as_result(result));
        if (result == -EINPROGRESS)
            return static_cast<int>(as_result(await_connection(socket, pc)));
        // A Unix socket's queue is full, and nothing can be polled for room in it.
        constexpr useconds_t pause = 1000;
        ::usleep(pause);
    }
}

UNRAVEL_HOOK int shutdown(int socket, int how) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(shutdown)(socket, how);
    return as_hook_result(Handling::Configure, socket, UNRAVEL_CALLER, [=] {
        const auto call = [=] { return raw_syscall(SYS_shutdown, socket, how); };
        Opening* opening = opening_of(socket);
        if (opening == nullptr || !opening->is_outside)
            return call();
        opening->has_ended = opening->has_ended || how != SHUT_WR;
        return answer(Text("shutting down ", opening->name), call).value_or(0);
    });
}

UNRAVEL_HOOK int getsockname(int socket, sockaddr* address, socklen_t* size) noexcept {
    return is_managed() ? get_name(SYS_getsockname, socket, address, size, UNRAVEL_CALLER)
                        : UNRAVEL_REAL(getsockname)(socket, address, size);
}

UNRAVEL_HOOK int getpeername(int socket, sockaddr* address, socklen_t* size) noexcept {
    return is_managed() ? get_name(SYS_getpeername, socket, address, size, UNRAVEL_CALLER)
                        : UNRAVEL_REAL(getpeername)(socket, address, size);
}

UNRAVEL_HOOK int getsockopt(int socket, int level, int name, void* value, socklen_t* size) noexcept {
    return is_managed() ? static_cast<int>(as_result(get_option(socket, level, name, value, size, UNRAVEL_CALLER)))
                        : UNRAVEL_REAL(getsockopt)(socket, level, name, value, size);
}

UNRAVEL_HOOK int setsockopt(int socket, int level, int name, const void* value, socklen_t size) noexcept {
    const bool needs_network = joins_group(level, name) || (level == SOL_SOCKET && name == SO_BINDTODEVICE);
    if (!is_managed() || !needs_network)
        return UNRAVEL_REAL(setsockopt)(socket, level, name, value, size);
    return as_hook_result(Handling::Configure, socket, UNRAVEL_CALLER, [=] {
        return answer(ShortText("setting option ", level, ".", name),
                      [=] { return raw_syscall(SYS_setsockopt, socket, level, name, as_argument(value), size); })
            .value_or(0);
    });
}

} // namespace unravel::runtime
