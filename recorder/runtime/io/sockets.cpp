#include "recorder/runtime/io/sockets.hpp"

#include "recorder/runtime/base/digest.hpp"
#include "recorder/runtime/outside/known_files.hpp"
#include "recorder/runtime/outside/stage.hpp"
#include "recorder/runtime/primitives/list.hpp"

#include <arpa/inet.h>
#include <cerrno>
#include <cstring>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <utility>

namespace unravel::runtime {
namespace {

/// An address that one of the program's sockets has or had.
struct Endpoint {
    SocketAddress real;
    SocketAddress shown;
    int type = 0;
    Opening* opening = nullptr; ///< Null once it is closed.
    bool is_bound = false;      ///< By the program, or by listening.
};
constinit List<Endpoint> endpoints;

constexpr std::size_t path_offset = offsetof(sockaddr_un, sun_path);

template <class T>
T& as(const SocketAddress& address) {
    return *reinterpret_cast<T*>(const_cast<sockaddr_storage*>(&address.bytes));
}

bool is_internet(const SocketAddress& address) {
    return (address.bytes.ss_family == AF_INET && address.size >= sizeof(sockaddr_in)) ||
           (address.bytes.ss_family == AF_INET6 && address.size >= offsetof(sockaddr_in6, sin6_scope_id));
}

/// It is in the same place in both families.
in_port_t& port_of(const SocketAddress& address) {
    return as<sockaddr_in>(address).sin_port;
}

/// In the form of IPv6.
in6_addr host_of(const SocketAddress& address) {
    if (address.bytes.ss_family == AF_INET6)
        return as<sockaddr_in6>(address).sin6_addr;
    in6_addr mapped{};
    mapped.s6_addr32[2] = htonl(UINT16_MAX);
    mapped.s6_addr32[3] = as<sockaddr_in>(address).sin_addr.s_addr;
    return mapped;
}

bool is_wildcard(const SocketAddress& address) {
    const in6_addr host = host_of(address);
    return IN6_IS_ADDR_UNSPECIFIED(&host) || (IN6_IS_ADDR_V4MAPPED(&host) && host.s6_addr32[3] == 0);
}

bool is_loopback(const SocketAddress& address) {
    const in6_addr host = host_of(address);
    return IN6_IS_ADDR_LOOPBACK(&host) || (IN6_IS_ADDR_V4MAPPED(&host) && host.s6_addr[12] == IN_LOOPBACKNET);
}

void move_to_loopback(SocketAddress& address) {
    if (is_loopback(address))
        return;
    if (address.bytes.ss_family == AF_INET)
        as<sockaddr_in>(address).sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    else
        as<sockaddr_in6>(address).sin6_addr = IN6ADDR_LOOPBACK_INIT;
}

/// The path of a Unix socket, or its abstract name with the zero before it.
std::string_view unix_name_of(const SocketAddress& address) {
    const std::string_view name = address.bytes.ss_family == AF_UNIX ? text_from(address.view(), path_offset) : "";
    return name.starts_with('\0') ? name : text_from(name, 0, name.find('\0'));
}

bool has_path(const SocketAddress& address) {
    return !unix_name_of(address).empty() && !unix_name_of(address).starts_with('\0');
}

ShortText text_for(const SocketAddress& address) {
    if (!is_internet(address))
        return has_path(address) ? ShortText(unix_name_of(address))
                                 : ShortText("@", text_from(unix_name_of(address), 1));
    std::array<char, INET6_ADDRSTRLEN> host{};
    const bool is_six = address.bytes.ss_family == AF_INET6;
    ::inet_ntop(address.bytes.ss_family,
                is_six ? static_cast<const void*>(&as<sockaddr_in6>(address).sin6_addr)
                       : &as<sockaddr_in>(address).sin_addr,
                host.data(), host.size());
    return ShortText(is_six ? "[" : "", host.data(), is_six ? "]:" : ":", ntohs(port_of(address)));
}

/// Whether what is sent to `wanted` comes to a socket that is bound to `bound`.
bool leads_to(const SocketAddress& wanted, const SocketAddress& bound) {
    if (!is_internet(wanted) || !is_internet(bound))
        return !unix_name_of(wanted).empty() && unix_name_of(wanted) == unix_name_of(bound);
    const in6_addr host = host_of(wanted);
    const in6_addr bound_host = host_of(bound);
    const bool family_fits = bound.bytes.ss_family == AF_INET6 || IN6_IS_ADDR_V4MAPPED(&host);
    return port_of(wanted) == port_of(bound) &&
           (IN6_ARE_ADDR_EQUAL(&host, &bound_host) || (family_fits && (is_loopback(wanted) || is_wildcard(wanted)) &&
                                                       (is_wildcard(bound) || is_wildcard(wanted))));
}

/// The newest, since the kernel uses a port again.
template <class Test>
Endpoint* find_endpoint(int type, Test test) {
    for (Endpoint* endpoint = endpoints.end(); endpoint-- != endpoints.begin();)
        if (endpoint->type == type && test(*endpoint))
            return endpoint;
    return nullptr;
}

Endpoint* endpoint_with_real(const SocketAddress& real, int type) {
    return find_endpoint(type, [&](const Endpoint& endpoint) {
        return is_internet(real) ? is_internet(endpoint.real) && port_of(endpoint.real) == port_of(real)
                                 : leads_to(real, endpoint.real);
    });
}

long bind_to(int socket, const SocketAddress& address) {
    return raw_syscall(SYS_bind, socket, as_argument(&address.bytes), address.size);
}

long bind_privately(int socket, SocketAddress address) {
    if (is_internet(address)) {
        constexpr std::string_view loopback_device = "lo";
        port_of(address) = 0;
        if (!is_wildcard(address) || raw_syscall(SYS_setsockopt, socket, SOL_SOCKET, SO_BINDTODEVICE,
                                                 as_argument(loopback_device.data()), loopback_device.size()) != 0)
            move_to_loopback(address);
    } else {
        // The kernel then picks an abstract name.
        address.size = sizeof(sa_family_t);
    }
    return bind_to(socket, address);
}

/// A socket with a path is a file too, and one that is there already is in the way.
long bind_to_path(int socket, const SocketAddress& wanted) {
    const Path path = resolve(AT_FDCWD, {}, ShortText(unix_name_of(wanted)).c_str(), true);
    if (path.realm != Realm::Files)
        return answer(Text("binding to ", path.name), [&] { return bind_to(socket, wanted); }).value_or(0);
    PathCall call(path, PathUse::Creates);
    if (!session.is_sealed)
        return call.finish(call.kind() != 0 ? -EEXIST : bind_to(socket, wanted));
    const auto refusal = call.refusal();
    return call.finish(
        refusal ? *refusal
                : raw_syscall(SYS_mknodat, AT_FDCWD, as_argument(path.for_kernel.c_str()), S_IFSOCK | S_IRWXU));
}

void add_endpoint(Opening& opening, int socket, const SocketAddress* wanted) {
    const SocketAddress real(SYS_getsockname, socket);
    if (opening.endpoint != 0 || (is_internet(real) ? port_of(real) == 0 : unix_name_of(real).empty()))
        return;
    SocketAddress shown = real;
    const auto reply = answer(Text("the address of ", opening.name), &shown.bytes, sizeof(shown.bytes), [&] {
        return Reply{0, real.size};
    });
    shown.size = static_cast<socklen_t>(reply ? reply->size : shown.size);
    if (session.is_sealed && wanted != nullptr && (is_internet(*wanted) ? port_of(*wanted) != 0 : has_path(*wanted))) {
        shown = reply && leads_to(shown, *wanted) ? shown : *wanted;
    } else if (!reply && is_internet(shown)) {
        // The same in every replay, and from the upper half, where the kernel picks.
        port_of(shown) = htons(static_cast<in_port_t>(hash_bytes(opening.name.data(), opening.name.size()) | 1 << 15));
    }
    endpoints.add({real, shown, opening.type, &opening, wanted != nullptr});
    opening.endpoint = endpoints.size();
    if (wanted == nullptr || opening.is_outside)
        return;
    const ShortText name(opening.type == SOCK_DGRAM ? "datagrams to " : "", text_for(shown));
    const std::uint64_t earlier = ask(Topic::Received, name).ordinal;
    rename_opening(opening, earlier == 0 ? name : ShortText(name, " #", earlier + 1));
}

long connect_without_blocking(int socket, const SocketAddress& address) {
    const long flags = raw_syscall(SYS_fcntl, socket, F_GETFL);
    raw_syscall(SYS_fcntl, socket, F_SETFL, flags | O_NONBLOCK);
    const long result = raw_syscall(SYS_connect, socket, as_argument(&address.bytes), address.size);
    raw_syscall(SYS_fcntl, socket, F_SETFL, flags);
    return result;
}

long connect_outside(Opening& opening, int socket, const SocketAddress& wanted, std::string_view name) {
    const std::uint64_t ordinal = next_asking(Topic::Answer, name).ordinal;
    long result = 0;
    const Reply reply = required(answer(name, &result, sizeof(result),
                                        [&] {
                                            result = connect_without_blocking(socket, wanted);
                                            return Reply{static_cast<long>(ordinal), sizeof(result)};
                                        }),
                                 name);
    // Then the recorded run found a socket of its own there, which this one has not opened yet.
    if (reply.result < 0)
        return reply.result;
    if (reply.result != static_cast<long>(ordinal) && result != -ECONNREFUSED && result != -ENOENT)
        lack_input(Text("another ", name));
    if (result == 0 || result == -EINPROGRESS) {
        rename_opening(opening, Text(name, " #", ordinal + 1));
        set_outside(opening, true);
    }
    return result;
}

} // namespace

SocketAddress::SocketAddress(const void* address, std::size_t address_size)
    : size(static_cast<socklen_t>(address != nullptr ? std::min(address_size, sizeof(bytes)) : 0)) {
    std::copy_n(static_cast<const char*>(address), size, reinterpret_cast<char*>(&bytes));
}

SocketAddress::SocketAddress(long call, int socket) : size(sizeof(bytes)) {
    if (raw_syscall(call, socket, as_argument(&bytes), as_argument(&size)) != 0)
        size = 0;
}

void SocketAddress::copy_to(void* address, socklen_t* room) const {
    if (address != nullptr && room != nullptr)
        std::ranges::copy(text_from(view(), 0, std::exchange(*room, size)), static_cast<char*>(address));
}

Opening* own_socket_at(const SocketAddress& shown, int type, SocketAddress& real) {
    // A child that has inherited the socket may be the one that answers.
    const Endpoint* own = find_endpoint(type, [&](const Endpoint& endpoint) {
        return endpoint.opening != nullptr && !endpoint.opening->is_outside &&
               endpoint.opening->children_before >= children_at_last_fork &&
               (endpoint.is_bound || type == SOCK_DGRAM) && leads_to(shown, endpoint.shown);
    });
    real = shown;
    if (own != nullptr && session.is_sealed && is_internet(shown)) {
        port_of(real) = port_of(own->real);
        move_to_loopback(real);
    } else if (own != nullptr && session.is_sealed) {
        real = own->real;
    }
    return own != nullptr ? own->opening : nullptr;
}

SocketAddress shown_address(const SocketAddress& real, int type) {
    const Endpoint* own = session.is_sealed ? endpoint_with_real(real, type) : nullptr;
    if (own == nullptr)
        return real;
    if (!is_internet(real) || (own->real == real) || (!is_wildcard(own->shown) && !is_loopback(own->shown)))
        return own->shown;
    SocketAddress shown = real;
    port_of(shown) = port_of(own->shown);
    return shown;
}

bool came_from_own_socket(Opening& taker, const SocketAddress& real, int connection) {
    if (taker.own_pending == 0 || (is_internet(real) && endpoint_with_real(real, taker.type) == nullptr))
        return false;
    ucred sender{.pid = session.process_id};
    socklen_t size = sizeof(sender);
    if (taker.family == AF_UNIX)
        raw_syscall(SYS_getsockopt, connection, SOL_SOCKET, SO_PEERCRED, as_argument(&sender), as_argument(&size));
    return sender.pid == session.process_id;
}

void pair_with_own_client(Opening& accepted, const SocketAddress& real) {
    const Endpoint* client = endpoint_with_real(real, accepted.type);
    if (client == nullptr || client->opening == nullptr || client->opening->peer != nullptr)
        return;
    accepted.peer = client->opening;
    client->opening->peer = &accepted;
}

void learn_address(Opening& opening, int socket) {
    if (opening.endpoint == 0)
        add_endpoint(opening, socket, nullptr);
}

void forget_endpoint(const Opening& closed) {
    if (closed.endpoint != 0)
        endpoints.begin()[closed.endpoint - 1].opening = nullptr;
}

long bind_socket(int socket, const SocketAddress& wanted) {
    Opening* opening = opening_of(socket);
    if (opening == nullptr || opening->nature != Nature::Socket)
        return opening == nullptr ? -EBADF : -ENOTSOCK;
    long result = 0;
    if (has_path(wanted) && opening->family == AF_UNIX)
        result = bind_to_path(socket, wanted);
    else
        result = answer(Text("binding ", opening->name), [&] { return bind_to(socket, wanted); }).value_or(0);
    if (result == 0 && session.is_sealed && !opening->is_outside)
        result = bind_privately(socket, wanted);
    if (result == 0 && !opening->is_outside)
        add_endpoint(*opening, socket, &wanted);
    return result == -EEXIST ? -EADDRINUSE : result;
}

long listen_on(int socket, int backlog) {
    Opening* opening = opening_of(socket);
    if (opening != nullptr && opening->is_outside) {
        opening->role = Opening::Role::Listener;
        return answer(Text("listening on ", opening->name), [=] { return raw_syscall(SYS_listen, socket, backlog); })
            .value_or(0);
    }
    const SocketAddress unbound(SYS_getsockname, socket);
    if (session.is_sealed && is_internet(unbound) && port_of(unbound) == 0)
        bind_privately(socket, unbound);
    const long result = raw_syscall(SYS_listen, socket, backlog);
    if (result == 0 && opening != nullptr) {
        opening->role = Opening::Role::Listener;
        add_endpoint(*opening, socket, &unbound);
    }
    return result;
}

long start_connection(int socket, const SocketAddress& wanted) {
    Opening* opening = opening_of(socket);
    if (opening == nullptr || opening->nature != Nature::Socket)
        return opening == nullptr ? -EBADF : -ENOTSOCK;
    if (wanted.size < sizeof(sa_family_t) || wanted.bytes.ss_family == AF_UNSPEC)
        return connect_without_blocking(socket, wanted);
    const ShortText name("connection to ", text_for(wanted));
    SocketAddress real;
    Opening* target = own_socket_at(wanted, opening->type, real);
    if (target == nullptr)
        return connect_outside(*opening, socket, wanted, name);
    answer(name, [] { return -ECONNREFUSED; });
    set_outside(*opening, false);
    const long result = connect_without_blocking(socket, real);
    if (result == 0 || result == -EINPROGRESS) {
        target->own_pending += opening->type != SOCK_DGRAM ? 1 : 0;
        learn_address(*opening, socket);
        disable_nagle_on_loopback(socket);
    }
    return result;
}

void disable_nagle_on_loopback(int socket) {
    const SocketAddress own(SYS_getsockname, socket);
    if (const int on = 1; is_internet(own) && is_loopback(own))
        raw_syscall(SYS_setsockopt, socket, IPPROTO_TCP, TCP_NODELAY, as_argument(&on), sizeof(on));
}

} // namespace unravel::runtime
