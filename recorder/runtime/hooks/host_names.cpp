// Looking up hosts, which the C library does over sockets of its own. A sealed run is given the recorded answers.
#include "recorder/runtime/io/handling.hpp"

#include <cstdlib>
#include <cstring>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

/// What getaddrinfo has found, with no pointers.
struct Addresses {
    struct One {
        int flags;
        int family;
        int type;
        int protocol;
        socklen_t size;
        sockaddr_in6 address;
    };
    /// More than any name server gives in one reply. The rest is left out in every run.
    static constexpr std::size_t most = 96;

    long error = 0; ///< An EAI_ value.
    std::array<char, NI_MAXHOST> canonical_name{};
    std::array<One, most> found{};
};

Reply look_up(const char* host, const char* service, const addrinfo* hints, Addresses& addresses) {
    addrinfo* list = nullptr;
    addresses.error = UNRAVEL_REAL(getaddrinfo)(host, service, hints, &list);
    if (addresses.error == EAI_SYSTEM)
        return {-errno};
    std::size_t count = 0;
    for (const addrinfo* next = list; next != nullptr && count < Addresses::most; next = next->ai_next) {
        Addresses::One& one = addresses.found[count++];
        one = {next->ai_flags,
               next->ai_family,
               next->ai_socktype,
               next->ai_protocol,
               std::min<socklen_t>(next->ai_addrlen, sizeof(one.address)),
               {}};
        std::memcpy(&one.address, next->ai_addr, one.size);
    }
    if (list != nullptr && list->ai_canonname != nullptr)
        std::strncpy(addresses.canonical_name.data(), list->ai_canonname, addresses.canonical_name.size() - 1);
    ::freeaddrinfo(list);
    return {0, offsetof(Addresses, found) + count * sizeof(Addresses::One)};
}

/// Laid out as the C library's, which frees each node and each name.
addrinfo* make_list(Addresses& addresses, std::size_t count) {
    addrinfo* list = nullptr;
    while (count-- > 0) {
        const Addresses::One& one = addresses.found[count];
        auto* node = static_cast<addrinfo*>(std::malloc(sizeof(addrinfo) + sizeof(one.address)));
        if (node == nullptr)
            break;
        auto* address =
            static_cast<sockaddr*>(std::memcpy(static_cast<void*>(node + 1), &one.address, sizeof(one.address)));
        *node = {one.flags, one.family, one.type, one.protocol, std::min<socklen_t>(one.size, sizeof(one.address)),
                 address,   nullptr,    list};
        list = node;
    }
    addresses.canonical_name.back() = '\0';
    const std::size_t size = std::strlen(addresses.canonical_name.data()) + 1;
    if (void* name = list != nullptr && size > 1 ? std::malloc(size) : nullptr)
        list->ai_canonname = static_cast<char*>(std::memcpy(name, addresses.canonical_name.data(), size));
    return list;
}

long describe_system(utsname& system, Address pc) {
    return handle(Handling::Ask, -1, pc, [&](Thread&) {
        const auto ask_kernel = [&] { return Reply{raw_syscall(SYS_uname, as_argument(&system)), sizeof(system)}; };
        const auto reply = answer("uname", &system, sizeof(system), ask_kernel);
        system.nodename[sizeof(system.nodename) - 1] = '\0';
        return reply ? reply->result : ask_kernel().result;
    });
}

} // namespace

UNRAVEL_HOOK int getaddrinfo(const char* host, const char* service, const addrinfo* hints, addrinfo** list) {
    if (!is_managed())
        return UNRAVEL_REAL(getaddrinfo)(host, service, hints, list);
    const addrinfo wanted = hints != nullptr ? *hints : addrinfo{};
    const Text name("the address of ", host != nullptr ? host : "this host", " for ",
                    service != nullptr ? service : "any port", " (", wanted.ai_flags, " ", wanted.ai_family, " ",
                    wanted.ai_socktype, ")");
    Addresses addresses;
    const Reply reply = await_answer(name, &addresses, sizeof(addresses), UNRAVEL_CALLER,
                                     [&] { return look_up(host, service, hints, addresses); });
    if (as_result(reply.result) < 0 || addresses.error != 0)
        return reply.result < 0 ? EAI_SYSTEM : static_cast<int>(addresses.error);
    *list = make_list(addresses, (std::max(reply.size, offsetof(Addresses, found)) - offsetof(Addresses, found)) /
                                     sizeof(Addresses::One));
    return *list != nullptr ? 0 : EAI_MEMORY;
}

UNRAVEL_HOOK int getnameinfo(const sockaddr* address, socklen_t size, char* host, socklen_t host_size, char* service,
                             socklen_t service_size, int flags) {
    const auto real = UNRAVEL_REAL(getnameinfo);
    if (!is_managed() || host == nullptr || host_size == 0 || (flags & NI_NUMERICHOST) != 0)
        return real(address, size, host, host_size, service, service_size, flags);
    if (const int error =
            real(address, size, host, host_size, service, service_size, (flags | NI_NUMERICHOST) & ~NI_NAMEREQD);
        error != 0)
        return error;
    // The result is the EAI_ value, which is negative.
    const Reply reply = await_answer(Text("the name of ", host), host, host_size - 1, UNRAVEL_CALLER, [=] {
        const int error = real(address, size, host, host_size, nullptr, 0, flags);
        return Reply{error, error == 0 ? std::strlen(host) : 0};
    });
    host[reply.size] = '\0';
    return static_cast<int>(reply.result);
}

UNRAVEL_HOOK int uname(utsname* system) noexcept {
    return is_managed() && system != nullptr ? static_cast<int>(as_result(describe_system(*system, UNRAVEL_CALLER)))
                                             : UNRAVEL_REAL(uname)(system);
}

UNRAVEL_HOOK int gethostname(char* name, std::size_t size) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(gethostname)(name, size);
    utsname system{};
    describe_system(system, UNRAVEL_CALLER);
    const std::size_t needed = std::strlen(system.nodename) + 1;
    std::memcpy(name, system.nodename, std::min(size, needed));
    return as_status(size < needed ? ENAMETOOLONG : 0);
}

} // namespace unravel::runtime
