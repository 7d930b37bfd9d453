#include "stack.hpp"

#include <pthread.h>
#include <sys/resource.h>
#include <thread>

namespace unravel::cli {

int with_room_on_stack(const std::function<int()>& work) {
    // The usual limit, and so the one that the libraries are written for.
    constexpr std::size_t enough = std::size_t{8} << 20;
    if (rlimit limit{}; ::getrlimit(RLIMIT_STACK, &limit) != 0 || limit.rlim_cur >= enough)
        return work();
    pthread_attr_t roomy;
    ::pthread_attr_init(&roomy);
    ::pthread_attr_setstacksize(&roomy, enough);
    ::pthread_setattr_default_np(&roomy);
    ::pthread_attr_destroy(&roomy);
    int status = 0;
    std::thread([&] { status = work(); }).join();
    return status;
}

} // namespace unravel::cli
