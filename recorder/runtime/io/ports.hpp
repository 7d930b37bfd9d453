// The addresses of sockets. The kernel picks other ports in a replay, so the program is shown the recorded ones.
#pragma once

#include <sys/socket.h>

namespace unravel::runtime {

/// Call from a hook, with an address that the kernel has filled in. Either pointer may be null.
void show_port(void* address, const socklen_t* size);
/// The address as the kernel has to see it, in `room` if that differs.
const sockaddr* with_real_port(const void* address, socklen_t size, sockaddr_storage& room);
/// Makes what is sent over loopback arrive before the call returns.
void disable_nagle_on_loopback(int socket);

} // namespace unravel::runtime
