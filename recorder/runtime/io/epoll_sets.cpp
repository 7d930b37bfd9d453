#include "recorder/runtime/io/epoll_sets.hpp"

#include "recorder/runtime/io/arrivals.hpp"
#include "recorder/runtime/primitives/list.hpp"

#include <cerrno>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

constinit List<Membership> all_memberships;

long tell_kernel(int epoll, int change, int descriptor, const epoll_event* event) {
    return raw_syscall(SYS_epoll_ctl, epoll, change, descriptor, as_argument(event));
}

/// What the kernel would say of a member that it does not know of.
long check_change(int change, bool is_member, const Opening& member) {
    if (member.nature == Nature::File)
        return -EPERM;
    return change == EPOLL_CTL_ADD ? (is_member ? -EEXIST : 0) : (is_member ? 0 : -ENOENT);
}

bool has_recorded_events(const Opening& opening) {
    return opening.role != Opening::Role::Epoll
               ? has_arrived(opening)
               : std::ranges::any_of(memberships(), [&](const Membership& membership) {
                     return membership.epoll == &opening && recorded_events(membership) != 0;
                 });
}

} // namespace

std::span<Membership> memberships() {
    return {all_memberships.begin(), all_memberships.end()};
}

long change_epoll_set(int epoll, int change, int descriptor, epoll_event* event) {
    Opening* set = opening_of(epoll);
    Opening* member = opening_of(descriptor);
    Membership* known = all_memberships.find([&](const Membership& other) {
        return other.epoll == set && other.member == member && other.descriptor == descriptor;
    });
    const bool is_standing_in = session.is_sealed && set != nullptr && member != nullptr && member->is_outside &&
                                (event != nullptr || change == EPOLL_CTL_DEL);
    const long result = is_standing_in ? check_change(change, known != nullptr, *member)
                                       : tell_kernel(epoll, change, descriptor, event);
    if (result != 0)
        return result;
    if (known != nullptr)
        all_memberships.remove(known);
    if (change != EPOLL_CTL_DEL) {
        set->role = Opening::Role::Epoll;
        all_memberships.add({set, member, epoll, descriptor, *event});
    }
    return 0;
}

void forget_epoll_members(const Opening& closed) {
    while (Membership* stale = all_memberships.find(
               [&](const Membership& other) { return other.epoll == &closed || other.member == &closed; }))
        all_memberships.remove(stale);
}

void update_epoll_members(const Opening& member) {
    for (const Membership& membership : memberships())
        if (membership.member == &member)
            tell_kernel(membership.epoll_descriptor, member.is_outside ? EPOLL_CTL_DEL : EPOLL_CTL_ADD,
                        membership.descriptor, &membership.wanted);
}

std::uint32_t recorded_events(const Membership& membership) {
    const Opening& member = *membership.member;
    const bool on_edges = (membership.wanted.events & EPOLLET) != 0;
    const bool is_readable =
        has_recorded_events(member) && (!on_edges || membership.last_reported != member.facts_used + 1);
    const bool is_writable = member.is_outside && (!on_edges || !membership.was_writable || is_readable);
    const std::uint32_t events = (is_readable ? EPOLLIN : 0U) | (is_writable ? EPOLLOUT : 0U);
    return membership.is_disarmed ? 0 : events & membership.wanted.events;
}

void note_reported(Membership& membership, std::uint32_t events) {
    membership.is_disarmed = (membership.wanted.events & EPOLLONESHOT) != 0;
    membership.was_writable = true;
    if ((events & (EPOLLIN | EPOLLHUP | EPOLLERR)) == 0)
        return;
    membership.last_reported = membership.member->facts_used + 1;
    note_found(*membership.member);
}

long poll_now(std::span<pollfd> watched) {
    const long result = poll_descriptors(watched);
    if (result < 0 || !session.is_sealed)
        return result;
    for (pollfd& entry : watched) {
        const Opening* opening = opening_of(entry.fd);
        if (opening == nullptr)
            continue;
        if (opening->is_outside)
            entry.revents = static_cast<short>(entry.events & (POLLOUT | POLLWRNORM));
        if (has_recorded_events(*opening))
            entry.revents = static_cast<short>(entry.revents | (entry.events & (POLLIN | POLLRDNORM)));
    }
    return std::ranges::count_if(watched, [](const pollfd& entry) { return entry.revents != 0; });
}

} // namespace unravel::runtime
