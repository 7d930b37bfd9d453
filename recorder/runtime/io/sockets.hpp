// The addresses of sockets, and whether they lead to the program itself or outside. Only steps may use this.
//
// A sealed run must not take a real port or path, where it could meet real clients or stand in their way. It binds to
// an address of its own on this machine, and shows the program the recorded one.
#pragma once

#include "recorder/runtime/io/openings.hpp"

#include <sys/socket.h>

namespace unravel::runtime {

struct SocketAddress {
    SocketAddress() = default;
    SocketAddress(const void* address, std::size_t address_size);
    /// By SYS_getsockname or SYS_getpeername. Empty if the call fails.
    SocketAddress(long call, int socket);

    bool operator==(const SocketAddress& other) const { return view() == other.view(); }
    std::string_view view() const { return {reinterpret_cast<const char*>(&bytes), size}; }
    /// As the kernel does: what fits, and the whole size. Either pointer may be null.
    void copy_to(void* address, socklen_t* room) const;

    sockaddr_storage bytes{};
    socklen_t size = 0;
};

/// The program's own socket of that type that has this address, as the program knows it. `real` becomes the one for
/// the kernel. Null if there is none.
Opening* own_socket_at(const SocketAddress& shown, int type, SocketAddress& real);
SocketAddress shown_address(const SocketAddress& real, int type);
/// Whether the program itself sent what the socket has just taken from this address.
bool came_from_own_socket(Opening& taker, const SocketAddress& real, int connection = -1);

void pair_with_own_client(Opening& accepted, const SocketAddress& real);

/// Notes the address that the kernel has given the socket, if it has one by now.
void learn_address(Opening& opening, int socket);
void forget_endpoint(const Opening& closed);

// These return 0 or a negated errno value, and do not block.
long bind_socket(int socket, const SocketAddress& wanted);
long listen_on(int socket, int backlog);
long start_connection(int socket, const SocketAddress& wanted);

/// Makes what is sent over loopback arrive before the call returns.
void disable_nagle_on_loopback(int socket);

} // namespace unravel::runtime
