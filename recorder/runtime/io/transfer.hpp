// Reading, writing and accepting. The caller must be a managed thread. Results are the C library's: -1 sets errno.
#pragma once

#include "recorder/runtime/thread/operation.hpp"

#include <optional>
#include <sys/socket.h>

namespace unravel::runtime {

struct TransferRequest {
    Kind kind = Kind::Receive;
    int descriptor = -1;
    std::optional<int> socket_flags; ///< None for read and write.
    off_t offset = -1;
    Address pc = 0;
};

long transfer(const TransferRequest& request, msghdr& message);
long transfer(const TransferRequest& request, const void* bytes, std::size_t size);
int accept_connection(int listener, sockaddr* address, socklen_t* size, int flags, Address pc);

} // namespace unravel::runtime
