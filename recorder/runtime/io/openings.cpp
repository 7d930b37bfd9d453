#include "recorder/runtime/io/openings.hpp"

#include "recorder/runtime/io/epoll_sets.hpp"
#include "recorder/runtime/io/sockets.hpp"
#include "recorder/runtime/io/timers.hpp"
#include "recorder/runtime/outside/known_files.hpp"
#include "recorder/runtime/outside/table.hpp"
#include "recorder/runtime/thread/choices.hpp"

#include <cerrno>
#include <fcntl.h>
#include <new>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <utility>

namespace unravel::runtime {
namespace {

constinit Table<Opening*> openings;
/// Counts down from the top, where no inode of a pipe is likely to be.
std::uint32_t last_channel = 0;
int highest = STDERR_FILENO;

Opening*& place_of(long descriptor) {
    return openings[static_cast<std::uint64_t>(descriptor)];
}

void* allocate_or_give_up(std::size_t size) {
    void* memory = UNRAVEL_OF_C_LIBRARY(calloc)(1, size);
    if (memory == nullptr)
        give_up(protocol::Limit::Memory);
    return memory;
}

void replace_text(std::string_view& kept, std::string_view text) {
    char* copy = text.empty() ? nullptr : static_cast<char*>(allocate_or_give_up(text.size()));
    std::ranges::copy(text, copy);
    UNRAVEL_OF_C_LIBRARY(free)(const_cast<char*>(kept.data()));
    kept = {copy, text.size()};
}

void attach(int descriptor, Opening& opening) {
    // The C library closes some by itself.
    remove_descriptor(descriptor);
    place_of(descriptor) = &opening;
    ++opening.descriptors;
    highest = std::max(highest, descriptor);
}

Opening& create(int descriptor, std::string_view name, std::string_view path) {
    Opening& opening = *new (allocate_or_give_up(sizeof(Opening))) Opening;
    replace_text(opening.name, name);
    replace_text(opening.path, path);
    opening.nature = nature_of(descriptor);
    opening.children_before = children_started;
    opening.channel = --last_channel;
    if (descriptor_is_standard(descriptor))
        opening.role = Opening::Role::Standard;
    if (opening.nature == Nature::Socket) {
        opening.family = socket_option(descriptor, SO_DOMAIN);
        opening.type = socket_option(descriptor, SO_TYPE);
    }
    opening.writes_file =
        opening.nature == Nature::File && (raw_syscall(SYS_fcntl, descriptor, F_GETFL) & O_ACCMODE) != O_RDONLY;
    if (opening.writes_file)
        note_writer(descriptor, +1);
    attach(descriptor, opening);
    return opening;
}

/// An end that the program never used was meant for a child, which now has it alone.
void part_from_peer(const Opening& closed) {
    Opening& peer = *closed.peer;
    peer.peer = nullptr;
    if (children_started > closed.children_before && closed.sends == 0 && closed.receives == 0)
        set_outside(peer, true);
}

int with_recorded_number(Thread& self, int descriptor) {
    const auto wanted = static_cast<int>(exact_input(self, InputSource::Descriptor).value_or(descriptor));
    if (wanted != descriptor && wanted >= 0 && raw_syscall(SYS_fcntl, wanted, F_GETFD) == -EBADF &&
        raw_syscall(SYS_dup3, descriptor, wanted, raw_syscall(SYS_fcntl, descriptor, F_GETFD) != 0 ? O_CLOEXEC : 0) ==
            wanted) {
        raw_syscall(SYS_close, descriptor);
        descriptor = wanted;
    }
    log_input(self, InputSource::Descriptor, static_cast<std::uint64_t>(descriptor));
    return descriptor;
}

} // namespace

void note_inherited_descriptors() {
    // One poll finds them all, and shells and build tools stay well below this.
    constexpr int first = STDERR_FILENO + 1;
    constexpr int count = 253;
    std::array<pollfd, count> looks{};
    for (int index = 0; index < count; ++index)
        looks[static_cast<std::size_t>(index)].fd = first + index;
    if (poll_descriptors(looks) < 0)
        return;
    struct Inherited {
        int descriptor;
        int flags;
        int nature;
    };
    std::array<Inherited, count> inherited{};
    std::size_t found = 0;
    for (const pollfd& look : looks) {
        if ((look.revents & POLLNVAL) != 0)
            continue;
        if (session.is_sealed)
            raw_syscall(SYS_close, look.fd);
        else
            inherited[found++] = {look.fd, static_cast<int>(raw_syscall(SYS_fcntl, look.fd, F_GETFL)),
                                  static_cast<int>(nature_of(look.fd))};
    }
    const auto reply = answer(trace::inherited_descriptors, inherited.data(), sizeof(inherited), [&] {
        return Reply{0, found * sizeof(Inherited)};
    });
    for (const Inherited& one : std::span(inherited.data(), reply ? reply->size / sizeof(Inherited) : 0)) {
        if (one.descriptor < first)
            continue;
        const long stand_in = session.is_sealed ? open_stand_in(static_cast<Nature>(one.nature), one.flags) : -1;
        if (stand_in >= 0 && stand_in != one.descriptor) {
            raw_syscall(SYS_dup3, stand_in, one.descriptor, 0);
            raw_syscall(SYS_close, stand_in);
        }
        Opening& opening = create(one.descriptor, ShortText("descriptor ", one.descriptor), {});
        opening.nature = static_cast<Nature>(one.nature);
        opening.role = Opening::Role::Plain;
        opening.is_outside = true;
    }
}

Opening* opening_of(int descriptor) {
    if (descriptor < 0)
        return nullptr;
    if (Opening* known = place_of(descriptor); known != nullptr)
        return known;
    return raw_syscall(SYS_fcntl, descriptor, F_GETFD) >= 0
               ? &create(descriptor, ShortText("descriptor ", descriptor), {})
               : nullptr;
}

long add_opening(Thread& self, long descriptor, std::string_view name, std::string_view path) {
    if (descriptor < 0)
        return descriptor;
    const int number = with_recorded_number(self, static_cast<int>(descriptor));
    create(number, name, path);
    return number;
}

long add_duplicate(Thread& self, long descriptor, int original) {
    if (descriptor < 0)
        return descriptor;
    const int number = with_recorded_number(self, static_cast<int>(descriptor));
    add_fixed_duplicate(number, original);
    return number;
}

void add_fixed_duplicate(int descriptor, int original) {
    if (Opening* opening = opening_of(original); opening != nullptr && descriptor != original)
        attach(descriptor, *opening);
}

void remove_descriptor(int descriptor) {
    forget_timer(descriptor);
    Opening* opening = descriptor >= 0 ? std::exchange(place_of(descriptor), nullptr) : nullptr;
    if (opening == nullptr || --opening->descriptors != 0)
        return;
    if (opening->writes_file)
        note_writer(descriptor, -1);
    if (opening->peer != nullptr)
        part_from_peer(*opening);
    forget_epoll_members(*opening);
    forget_endpoint(*opening);
    replace_text(opening->name, {});
    replace_text(opening->path, {});
    UNRAVEL_OF_C_LIBRARY(free)(opening);
}

ShortText name_for_new(const Thread& self, std::string_view kind) {
    // Short enough to read, and two threads that had the same would only share a count.
    constexpr std::uint64_t lineages = 1'000'000'000;
    const ShortText owner =
        self.number == 0 ? ShortText("the main thread") : ShortText("thread ", self.lineage % lineages);
    return ShortText(kind, " ", ask(Topic::Received, ShortText(kind, owner)).ordinal + 1, " of ", owner);
}

void rename_opening(Opening& opening, std::string_view name) {
    replace_text(opening.name, name);
    opening.receives = opening.sends = opening.facts_used = opening.bytes_used = 0;
}

void move_open_paths(std::string_view from, std::string_view to) {
    for (int descriptor = 0; descriptor <= highest; ++descriptor)
        if (Opening* opening = place_of(descriptor); opening != nullptr && is_under(opening->path, from))
            replace_text(opening->path, Text(to, text_from(opening->path, from.size())));
}

void set_outside(Opening& opening, bool is_outside) {
    if (std::exchange(opening.is_outside, is_outside) != is_outside && session.is_sealed)
        update_epoll_members(opening);
}

long open_stand_in(Nature nature, int flags) {
    // Not /dev/null, whose owner and mode the program could then change.
    const long descriptor = nature == Nature::Pipe || nature == Nature::Socket
                                ? raw_syscall(SYS_socket, AF_UNIX, SOCK_STREAM, 0)
                                : raw_syscall(SYS_memfd_create, as_argument("stand-in"), 0);
    raw_syscall(SYS_fcntl, descriptor, F_SETFL, flags & O_NONBLOCK);
    raw_syscall(SYS_fcntl, descriptor, F_SETFD, (flags & O_CLOEXEC) != 0 ? FD_CLOEXEC : 0);
    return descriptor;
}

int highest_descriptor() {
    return highest;
}

} // namespace unravel::runtime
