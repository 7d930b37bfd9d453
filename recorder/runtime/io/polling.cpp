// poll, select and epoll. A replay is told what the recorded run was told.
#include "recorder/runtime/io/arrivals.hpp"
#include "recorder/runtime/io/descriptor_call.hpp"
#include "recorder/runtime/io/epoll_sets.hpp"
#include "recorder/runtime/step/handlers.hpp"
#include "recorder/runtime/thread/choices.hpp"

#include <csignal>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

std::uint64_t take_answer(Thread& self, bool is_scripted, std::uint64_t natural) {
    const std::uint64_t answer = is_scripted ? scripted_input(self, InputSource::Ready).value_or(natural) : natural;
    log_input(self, InputSource::Ready, answer);
    return answer;
}

class PollingCall : public DescriptorCall {
public:
    int complete(const timespec* timeout, const sigset_t* mask, Address pc) {
        sigset_t old_mask;
        if (mask != nullptr)
            unblock_for_wait(*mask, old_mask);
        const bool only_looks = timeout != nullptr && timeout->tv_sec == 0 && timeout->tv_nsec == 0;
        const long result = run(timeout == nullptr ? Wait::for_ever()
                                : only_looks       ? Wait::not_at_all()
                                                   : Wait::at_most(timeout),
                                pc);
        release_hold(pc);
        if (mask != nullptr)
            ::pthread_sigmask(SIG_SETMASK, &old_mask, nullptr);
        return static_cast<int>(result == -EAGAIN || result == -ETIME ? 0 : as_result(result));
    }

protected:
    PollingCall(int descriptor, std::span<pollfd> watched)
        : DescriptorCall(Kind::Poll, descriptor, watched, Interruption::Any) {}
    ~PollingCall() = default;
};

class Poll final : public PollingCall {
public:
    explicit Poll(std::span<pollfd> watched) : PollingCall(-1, watched), watched_(watched) {
        for (pollfd& entry : watched) {
            entry.revents = 0;
            if (entry.fd == STDIN_FILENO)
                examine(entry.fd);
        }
    }

private:
    long attempt(Thread& self, std::optional<long> scripted) override {
        // As in the kernel, a descriptor that was closed under the call shows as invalid once something wakes that.
        if (scripted || poll_watched())
            forget_hold();
        const long count = scripted ? *scripted : poll_now(watched_);
        if (count <= 0)
            return count == 0 ? -EAGAIN : count;
        for (pollfd& entry : watched_) {
            entry.revents =
                static_cast<short>(take_answer(self, scripted.has_value(), static_cast<std::uint16_t>(entry.revents)));
            if ((entry.revents & (POLLIN | POLLRDNORM | POLLHUP | POLLERR)) == 0)
                continue;
            if (Opening* opening = opening_of(entry.fd))
                note_found(*opening);
        }
        return count;
    }

    std::span<pollfd> watched_;
};

class EpollWait final : public PollingCall {
public:
    EpollWait(int epoll, epoll_event* events, int most)
        : PollingCall(epoll, {&watched_, 1}), watched_{epoll, POLLIN, 0}, events_(events), most_(most) {}

private:
    long attempt(Thread& self, std::optional<long> scripted) override {
        // A replay asks too, since asking uses up the events that are reported once.
        long count = raw_syscall(SYS_epoll_pwait, descriptor_, as_argument(events_), most_, 0);
        const Opening* set = opening_of(descriptor_);
        if (session.is_sealed && count >= 0 && !scripted)
            count = add_recorded_events(set, count);
        count = std::min<long>(scripted.value_or(count), most_);
        if (count <= 0)
            return count == 0 ? -EAGAIN : count;
        for (epoll_event& event : std::span(events_, static_cast<std::size_t>(count)))
            take_event(self, scripted.has_value(), set, event);
        return count;
    }

    long add_recorded_events(const Opening* set, long count) {
        for (const Membership& membership : memberships()) {
            const std::uint32_t events = membership.epoll == set ? recorded_events(membership) : 0;
            epoll_event* const end = events_ + count;
            epoll_event* const same = std::find_if(events_, end, [&](const epoll_event& event) {
                return !membership.member->is_outside && event.data.u64 == membership.wanted.data.u64;
            });
            if (same != end)
                same->events |= events;
            else if (events != 0 && count < most_)
                events_[count++] = {events, membership.wanted.data};
        }
        return count;
    }

    /// The data may point into a library, which lies elsewhere in a replay. So the input is the member's descriptor.
    static void take_event(Thread& self, bool is_scripted, const Opening* set, epoll_event& event) {
        const auto find = [&](auto test) {
            const auto found = std::ranges::find_if(
                memberships(), [&](const Membership& other) { return other.epoll == set && test(other); });
            return found != memberships().end() ? &*found : nullptr;
        };
        const Membership* natural =
            find([&](const Membership& other) { return other.wanted.data.u64 == event.data.u64; });
        const std::uint64_t member = natural != nullptr ? static_cast<std::uint64_t>(natural->descriptor) + 1 : 0;
        const std::uint64_t answer = take_answer(self, is_scripted, member << 32 | event.events);
        event.events = static_cast<std::uint32_t>(answer);
        if (answer >> 32 == 0) {
            event.data.u64 = take_answer(self, is_scripted, event.data.u64);
        } else if (Membership* taken = find([&](const Membership& other) {
                       return static_cast<std::uint64_t>(other.descriptor) + 1 == answer >> 32;
                   })) {
            event.data = taken->wanted.data;
            note_reported(*taken, event.events);
        }
    }

    pollfd watched_;
    epoll_event* events_;
    int most_;
};

int complete_within(PollingCall&& call, int milliseconds, const sigset_t* mask, Address pc) {
    const timespec timeout{milliseconds / 1000, milliseconds % 1000 * millisecond};
    return call.complete(milliseconds < 0 ? nullptr : &timeout, mask, pc);
}

int select_by_poll(int count, const std::array<fd_set*, 3>& sets, const timespec* timeout, const sigset_t* mask,
                   Address pc) {
    constexpr std::array<short, 3> asked{POLLIN, POLLOUT, POLLPRI};
    constexpr std::array<short, 3> answered{POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI};
    settle_now();
    std::array<pollfd, FD_SETSIZE> entries;
    std::size_t used = 0;
    for (int descriptor = 0; descriptor < count; ++descriptor) {
        short events = 0;
        for (std::size_t set = 0; set < sets.size(); ++set)
            events =
                static_cast<short>(events | (sets[set] != nullptr && FD_ISSET(descriptor, sets[set]) ? asked[set] : 0));
        if (events != 0)
            entries[used++] = {descriptor, events, 0};
    }
    const std::span watched(entries.data(), used);
    const int found = Poll(watched).complete(timeout, mask, pc);
    if (found < 0)
        return found;

    int ready = 0;
    for (const pollfd& entry : watched) {
        if ((entry.revents & POLLNVAL) != 0)
            return as_status(EBADF);
        for (std::size_t set = 0; set < sets.size(); ++set) {
            if ((entry.events & asked[set]) == 0)
                continue;
            if (found > 0 && (entry.revents & answered[set]) != 0)
                ++ready;
            else
                FD_CLR(entry.fd, sets[set]);
        }
    }
    return ready;
}

bool is_modelled_select(int count) {
    return is_managed() && count >= 0 && count <= FD_SETSIZE;
}

} // namespace

UNRAVEL_HOOK int poll(pollfd* watched, nfds_t count, int milliseconds) {
    return is_managed() ? complete_within(Poll({watched, count}), milliseconds, nullptr, UNRAVEL_CALLER)
                        : UNRAVEL_REAL(poll)(watched, count, milliseconds);
}

UNRAVEL_HOOK int ppoll(pollfd* watched, nfds_t count, const timespec* timeout, const sigset_t* mask) {
    return is_managed() ? Poll({watched, count}).complete(timeout, mask, UNRAVEL_CALLER)
                        : UNRAVEL_REAL(ppoll)(watched, count, timeout, mask);
}

UNRAVEL_HOOK int select(int count, fd_set* reads, fd_set* writes, fd_set* errors, timeval* timeout) {
    if (!is_modelled_select(count))
        return UNRAVEL_REAL(select)(count, reads, writes, errors, timeout);
    const Nanoseconds fraction = timeout != nullptr ? timeout->tv_usec * microsecond : 0;
    const timespec time{timeout != nullptr ? timeout->tv_sec + fraction / second : 0, fraction % second};
    const int ready =
        select_by_poll(count, {reads, writes, errors}, timeout != nullptr ? &time : nullptr, nullptr, UNRAVEL_CALLER);
    if (ready == 0 && timeout != nullptr)
        *timeout = {};
    return ready;
}

UNRAVEL_HOOK int pselect(int count, fd_set* reads, fd_set* writes, fd_set* errors, const timespec* timeout,
                         const sigset_t* mask) {
    return is_modelled_select(count) ? select_by_poll(count, {reads, writes, errors}, timeout, mask, UNRAVEL_CALLER)
                                     : UNRAVEL_REAL(pselect)(count, reads, writes, errors, timeout, mask);
}

UNRAVEL_HOOK int epoll_wait(int epoll, epoll_event* events, int most, int milliseconds) {
    return is_managed() && most > 0
               ? complete_within(EpollWait(epoll, events, most), milliseconds, nullptr, UNRAVEL_CALLER)
               : UNRAVEL_REAL(epoll_wait)(epoll, events, most, milliseconds);
}

UNRAVEL_HOOK int epoll_pwait(int epoll, epoll_event* events, int most, int milliseconds, const sigset_t* mask) {
    return is_managed() && most > 0
               ? complete_within(EpollWait(epoll, events, most), milliseconds, mask, UNRAVEL_CALLER)
               : UNRAVEL_REAL(epoll_pwait)(epoll, events, most, milliseconds, mask);
}

UNRAVEL_HOOK int epoll_pwait2(int epoll, epoll_event* events, int most, const timespec* timeout, const sigset_t* mask) {
    return is_managed() && most > 0 ? EpollWait(epoll, events, most).complete(timeout, mask, UNRAVEL_CALLER)
                                    : UNRAVEL_REAL(epoll_pwait2)(epoll, events, most, timeout, mask);
}

} // namespace unravel::runtime
