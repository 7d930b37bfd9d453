// The calls that make and close descriptors with no path. All are in one order, so that their numbers repeat.
#include "recorder/runtime/io/descriptor_hooks.hpp"

#include "recorder/runtime/io/arrivals.hpp"
#include "recorder/runtime/io/epoll_sets.hpp"
#include "recorder/runtime/io/file_locks.hpp"
#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/io/stream_steps.hpp"

#include <fcntl.h>
#include <linux/close_range.h>
#include <sys/eventfd.h>
#include <sys/fanotify.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

using Role = Opening::Role;

struct Creator {
    long number;
    std::string_view kind;
    Role role = Role::Plain;
    bool is_outside = false;
};

constexpr std::array creators{Creator{SYS_eventfd, "eventfd", Role::Counter},
                              Creator{SYS_eventfd2, "eventfd", Role::Counter},
                              Creator{SYS_epoll_create, "epoll", Role::Epoll},
                              Creator{SYS_epoll_create1, "epoll", Role::Epoll},
                              Creator{SYS_signalfd, "signalfd", Role::Signals},
                              Creator{SYS_signalfd4, "signalfd", Role::Signals},
                              Creator{SYS_inotify_init, "inotify", Role::Plain, true},
                              Creator{SYS_inotify_init1, "inotify", Role::Plain, true},
                              Creator{SYS_fanotify_init, "fanotify", Role::Plain, true},
                              Creator{SYS_memfd_create, "memfd"},
                              Creator{SYS_userfaultfd, "userfaultfd"},
                              Creator{SYS_socket, "socket"}};

long create_descriptor(const Creator& creator, const SystemCallArguments& arguments, Address pc) {
    return handle(Handling::Open, -1, pc, [&](Thread& self) {
        const long made = raw_syscall(creator.number, arguments);
        if (creator.role == Role::Signals && static_cast<int>(arguments[0]) != -1)
            return made;
        const long descriptor = add_opening(self, made, name_for_new(self, creator.kind));
        if (Opening* opening = opening_of(static_cast<int>(descriptor))) {
            const int family = opening->family;
            opening->role = creator.role;
            // A netlink socket, say, talks to the kernel.
            opening->is_outside =
                creator.is_outside || (family != 0 && family != AF_UNIX && family != AF_INET && family != AF_INET6);
            session.awaits_signals = session.awaits_signals || creator.role == Role::Signals;
        }
        return descriptor;
    });
}

long duplicate(long number, const SystemCallArguments& arguments, Address pc) {
    return handle(Handling::Open, -1, pc, [&](Thread& self) {
        return add_duplicate(self, raw_syscall(number, arguments), static_cast<int>(arguments[0]));
    });
}

long duplicate_onto(long number, const SystemCallArguments& arguments, Address pc) {
    const auto original = static_cast<int>(arguments[0]);
    const auto copy = static_cast<int>(arguments[1]);
    return handle(Handling::Open, -1, pc, [&](Thread& self) {
        if (original != copy && opening_of(original) != nullptr)
            before_closing(self, copy);
        const long result = raw_syscall(number, arguments);
        if (result < 0)
            return result;
        add_fixed_duplicate(copy, original);
        const Opening& opening = *opening_of(copy);
        note_redirection(copy, opening.role != Role::Standard &&
                                   (opening.nature == Nature::Pipe || opening.nature == Nature::Socket));
        return result;
    });
}

long close_between(const SystemCallArguments& arguments, Address pc) {
    const auto first = static_cast<unsigned>(arguments[0]);
    const auto last = static_cast<unsigned>(arguments[1]);
    return handle(Handling::Close, -1, pc, [&](Thread&) {
        const unsigned end = std::min(last, static_cast<unsigned>(highest_descriptor()));
        for (unsigned descriptor = first; descriptor <= end && (arguments[2] & CLOSE_RANGE_CLOEXEC) == 0; ++descriptor)
            remove_descriptor(static_cast<int>(descriptor));
        return raw_syscall(SYS_close_range, arguments);
    });
}

/// What a request fills in can only be recorded if its size is known.
std::optional<long> control_device(const SystemCallArguments& arguments, Address pc) {
    const auto request = static_cast<unsigned>(arguments[1]);
    const std::size_t size = request == FIONREAD || request == TIOCOUTQ ? sizeof(int)
                             : request == TIOCGWINSZ                    ? sizeof(winsize)
                             : (_IOC_DIR(request) & _IOC_READ) != 0     ? _IOC_SIZE(request)
                                                                        : 0;
    if (size == 0 || arguments[2] == 0)
        return std::nullopt;
    const auto descriptor = static_cast<int>(arguments[0]);
    return handle(Handling::Ask, descriptor, pc, [&](Thread&) {
        const auto ask_kernel = [&] { return Reply{raw_syscall(SYS_ioctl, arguments), size}; };
        const Opening* opening = opening_of(descriptor);
        if (opening == nullptr)
            return ask_kernel().result;
        const Text question("request ", request, " to ", opening->name);
        const auto ask = [&] {
            return answer(question, pointer_to(static_cast<Address>(arguments[2])), size, ask_kernel);
        };
        if (opening->is_outside)
            return required(ask(), question).result;
        // A child may be what fills a pipe, and it does not run in a replay.
        const bool may_be_filled_from_outside = opening->nature != Nature::File && may_be_foreign(*opening, descriptor);
        const std::optional<Reply> reply = may_be_filled_from_outside ? ask() : std::nullopt;
        return reply ? reply->result : ask_kernel().result;
    });
}

} // namespace

std::optional<long> descriptor_system_call(long number, const SystemCallArguments& arguments, Address pc) {
    const auto integer = [&](std::size_t index) { return static_cast<int>(arguments[index]); };
    if (const auto* creator = std::ranges::find(creators, number, &Creator::number); creator != creators.end())
        return create_descriptor(*creator, arguments, pc);
    switch (number) {
    case SYS_close:
        return close_descriptor(integer(0), pc);
    case SYS_close_range:
        return close_between(arguments, pc);
    case SYS_dup:
        return duplicate(number, arguments, pc);
    case SYS_fcntl:
        if (integer(1) != F_DUPFD && integer(1) != F_DUPFD_CLOEXEC)
            return lock_by_fcntl(integer(0), integer(1), pointer_to(static_cast<Address>(arguments[2])), pc);
        return duplicate(number, arguments, pc);
    case SYS_dup2:
    case SYS_dup3:
        return duplicate_onto(number, arguments, pc);
    case SYS_pipe:
    case SYS_pipe2:
        return open_pipe(pointer_to<int>(static_cast<Address>(arguments[0])), number == SYS_pipe ? 0 : integer(1), pc);
    case SYS_socketpair:
        return std::min(0L, handle(Handling::Open, -1, pc, [&](Thread& self) {
                            const long status = raw_syscall(number, arguments);
                            int* ends = pointer_to<int>(static_cast<Address>(arguments[3]));
                            return status == 0 ? add_pair(self, ends, "socket pair") : status;
                        }));
    case SYS_epoll_ctl:
        return handle(Handling::Configure, integer(2), pc, [&](Thread&) {
            examine(integer(2));
            return change_epoll_set(integer(0), integer(1), integer(2),
                                    pointer_to<epoll_event>(static_cast<Address>(arguments[3])));
        });
    case SYS_ioctl:
        return control_device(arguments, pc);
    // The kernel would do I/O that no step shows. Libraries fall back on the ordinary calls, as on an older kernel.
    case SYS_io_uring_setup:
        return -ENOSYS;
    default:
        return std::nullopt;
    }
}

#define UNRAVEL_DESCRIPTOR_CALL(name, number, ...)                                                                     \
    if (!is_managed())                                                                                                 \
        return UNRAVEL_REAL(name)(__VA_ARGS__);                                                                        \
    return static_cast<int>(as_result(*descriptor_system_call(number, arguments_of(__VA_ARGS__), UNRAVEL_CALLER)))

UNRAVEL_HOOK int close(int descriptor) {
    UNRAVEL_DESCRIPTOR_CALL(close, SYS_close, descriptor);
}

UNRAVEL_HOOK int close_range(unsigned first, unsigned last, int flags) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(close_range, SYS_close_range, first, last, flags);
}

UNRAVEL_HOOK void closefrom(int first) noexcept {
    if (!is_managed() || close_between(arguments_of(std::max(first, 0), UINT32_MAX), UNRAVEL_CALLER) != 0)
        UNRAVEL_REAL(closefrom)(first);
}

UNRAVEL_HOOK int dup(int descriptor) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(dup, SYS_dup, descriptor);
}

UNRAVEL_HOOK int dup2(int descriptor, int copy) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(dup2, SYS_dup2, descriptor, copy);
}

UNRAVEL_HOOK int dup3(int descriptor, int copy, int flags) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(dup3, SYS_dup3, descriptor, copy, flags);
}

UNRAVEL_HOOK int eventfd(unsigned count, int flags) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(eventfd, SYS_eventfd2, count, flags);
}

UNRAVEL_HOOK int epoll_create(int size) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(epoll_create, SYS_epoll_create, size);
}

UNRAVEL_HOOK int epoll_create1(int flags) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(epoll_create1, SYS_epoll_create1, flags);
}

UNRAVEL_HOOK int epoll_ctl(int epoll, int change, int member, epoll_event* event) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(epoll_ctl, SYS_epoll_ctl, epoll, change, member, event);
}

UNRAVEL_HOOK int signalfd(int descriptor, const sigset_t* signals, int flags) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(signalfd)(descriptor, signals, flags);
    return static_cast<int>(as_result(*descriptor_system_call(
        SYS_signalfd4, arguments_of(descriptor, signals, sizeof(std::uint64_t), flags), UNRAVEL_CALLER)));
}

UNRAVEL_HOOK int inotify_init() noexcept {
    UNRAVEL_DESCRIPTOR_CALL(inotify_init, SYS_inotify_init);
}

UNRAVEL_HOOK int inotify_init1(int flags) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(inotify_init1, SYS_inotify_init1, flags);
}

UNRAVEL_HOOK int fanotify_init(unsigned flags, unsigned file_flags) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(fanotify_init, SYS_fanotify_init, flags, file_flags);
}

UNRAVEL_HOOK int memfd_create(const char* name, unsigned flags) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(memfd_create, SYS_memfd_create, name, flags);
}

UNRAVEL_HOOK int socket(int domain, int type, int protocol) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(socket, SYS_socket, domain, type, protocol);
}

// NOLINTBEGIN(modernize-avoid-c-arrays): as the C library declares them
UNRAVEL_HOOK int pipe2(int ends[2], int flags) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(pipe2, SYS_pipe2, ends, flags);
}

UNRAVEL_HOOK int pipe(int ends[2]) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(pipe, SYS_pipe, ends);
}

UNRAVEL_HOOK int socketpair(int domain, int type, int protocol, int ends[2]) noexcept {
    UNRAVEL_DESCRIPTOR_CALL(socketpair, SYS_socketpair, domain, type, protocol, ends);
}
// NOLINTEND(modernize-avoid-c-arrays)

} // namespace unravel::runtime
