#include "recorder/runtime/io/ports.hpp"

#include "recorder/runtime/io/aliases.hpp"
#include "recorder/runtime/io/handling.hpp"

#include <cstring>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

constinit Aliases ports(InputSource::Port);

/// The port is in the same place in both families.
bool has_port(const void* address, socklen_t size) {
    const auto* internet = static_cast<const sockaddr_in*>(address);
    return address != nullptr && size >= sizeof(sockaddr_in) && size <= sizeof(sockaddr_storage) &&
           (internet->sin_family == AF_INET || internet->sin_family == AF_INET6) && internet->sin_port != 0;
}

template <class Call>
int get_name(Call call, int socket, sockaddr* address, socklen_t* size) {
    settle_now();
    const int status = call(socket, address, size);
    if (status == 0)
        show_port(address, size);
    return status;
}

} // namespace

void show_port(void* address, const socklen_t* size) {
    if (!is_managed() || size == nullptr || !has_port(address, *size))
        return;
    in_port_t& port = static_cast<sockaddr_in*>(address)->sin_port;
    port = static_cast<in_port_t>(ports.introduce(port));
}

const sockaddr* with_real_port(const void* address, socklen_t size, sockaddr_storage& room) {
    if (!is_managed() || !has_port(address, size))
        return static_cast<const sockaddr*>(address);
    in_port_t& port = static_cast<sockaddr_in*>(std::memcpy(&room, address, size))->sin_port;
    port = static_cast<in_port_t>(ports.real(port));
    return reinterpret_cast<const sockaddr*>(&room);
}

void disable_nagle_on_loopback(int socket) {
    union {
        sockaddr_in four;
        sockaddr_in6 six;
    } own{};
    socklen_t size = sizeof(own);
    raw_syscall(SYS_getsockname, socket, as_argument(&own), as_argument(&size));
    const bool is_loopback = own.four.sin_family == AF_INET
                                 ? ntohl(own.four.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET
                                 : own.four.sin_family == AF_INET6 && IN6_IS_ADDR_LOOPBACK(&own.six.sin6_addr);
    if (const int on = 1; is_loopback)
        raw_syscall(SYS_setsockopt, socket, IPPROTO_TCP, TCP_NODELAY, as_argument(&on), sizeof(on));
}

UNRAVEL_HOOK int getsockname(int socket, sockaddr* address, socklen_t* size) noexcept {
    return get_name(UNRAVEL_REAL(getsockname), socket, address, size);
}

UNRAVEL_HOOK int getpeername(int socket, sockaddr* address, socklen_t* size) noexcept {
    return get_name(UNRAVEL_REAL(getpeername), socket, address, size);
}

UNRAVEL_HOOK int bind(int socket, const sockaddr* address, socklen_t size) noexcept {
    const auto real = UNRAVEL_REAL(bind);
    sockaddr_storage room;
    return handle(handling_step(Handling::Configure, socket, UNRAVEL_CALLER),
                  [&] { return real(socket, with_real_port(address, size, room), size); });
}

UNRAVEL_HOOK int connect(int socket, const sockaddr* address, socklen_t size) {
    const auto real = UNRAVEL_REAL(connect);
    sockaddr_storage room;
    const int status = handle(handling_step(Handling::Configure, socket, UNRAVEL_CALLER),
                              [&] { return real(socket, with_real_port(address, size, room), size); });
    if (is_managed())
        disable_nagle_on_loopback(socket);
    return status;
}

} // namespace unravel::runtime
