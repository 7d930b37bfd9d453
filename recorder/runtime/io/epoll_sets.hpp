// What the program's epoll descriptors watch. Only steps on the descriptors' key may use this.
#pragma once

#include "recorder/runtime/io/openings.hpp"

#include <span>
#include <sys/epoll.h>

namespace unravel::runtime {

/// In a sealed run, the kernel's set has only the members that do not lead outside.
struct Membership {
    Opening* epoll;
    Opening* member;
    int epoll_descriptor;
    int descriptor;
    epoll_event wanted;
    // What a sealed run has told the program, for members that are to be reported once.
    bool is_disarmed;
    bool was_writable;
    std::uint64_t last_reported; ///< From 1, the fact whose arrival it was told of.
};

/// Of all sets.
std::span<Membership> memberships();
/// As epoll_ctl, with a negated errno value.
long change_epoll_set(int epoll, int change, int descriptor, epoll_event* event);
void forget_epoll_members(const Opening& closed);
/// The opening has begun or ceased to lead outside.
void update_epoll_members(const Opening& member);

/// What a sealed run has to report of a member, beyond what the kernel does.
std::uint32_t recorded_events(const Membership& membership);
void note_reported(Membership& membership, std::uint32_t events);

/// As poll with no timeout. In a sealed run it takes in the record.
long poll_now(std::span<pollfd> watched);

/// Calls `visit(opening, descriptor, wants_input)` for all that a wait depends on, with a set's members in its place.
template <class Visit>
void for_each_watched(Opening* opening, int descriptor, bool wants_input, Visit visit) {
    if (opening == nullptr)
        return;
    if (opening->role != Opening::Role::Epoll) {
        visit(*opening, descriptor, wants_input);
        return;
    }
    // The kernel refuses a loop of sets.
    for (std::size_t index = 0; index < memberships().size(); ++index)
        if (const Membership membership = memberships()[index]; membership.epoll == opening && !membership.is_disarmed)
            for_each_watched(membership.member, membership.descriptor, (membership.wanted.events & EPOLLIN) != 0,
                             visit);
}

} // namespace unravel::runtime
