#include "recorder/runtime/io/descriptor_call.hpp"

#include "recorder/runtime/io/arrivals.hpp"
#include "recorder/runtime/io/epoll_sets.hpp"
#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/io/timers.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/choices.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

namespace unravel::runtime {
namespace {

/// The step only fired a timer, and the call goes on waiting.
constexpr long again = -ERESTART;

Attempt attempt_for(long result) {
    switch (result) {
    case again:
    case -EAGAIN:
        return Attempt::Busy;
    case -ETIME:
        return Attempt::TimedOut;
    case -EINTR:
        return Attempt::Interrupted;
    case -ECANCELED:
        return Attempt::Cancelled;
    default:
        return Attempt::Done;
    }
}

/// For each slot, the call that its thread is waiting in.
std::array<DescriptorCall*, protocol::max_slots> waiting_calls;

/// Far above the numbers that the program gets, so that it does not change them.
int first_hidden_descriptor() {
    constexpr rlim_t most_hidden = 64;
    constexpr rlim_t far_enough = 16384;
    rlimit limit{};
    raw_syscall(SYS_getrlimit, RLIMIT_NOFILE, as_argument(&limit));
    return static_cast<int>(std::clamp(limit.rlim_cur, most_hidden, far_enough) - most_hidden);
}

} // namespace

constinit const Polling DescriptorCall::polling{
    .alarm = alarm,
    .reach = reach,
    .lack_input = name_lacking_input,
    .leave = [](const Thread& thread) { waiting_calls[thread.slot] = nullptr; },
    .awaited = awaited};

template <class Visit>
void DescriptorCall::for_each_opening(Visit visit) const {
    for (const pollfd& watched : watched_)
        for_each_watched(opening_of(watched.fd), watched.fd, (watched.events & (POLLIN | POLLRDNORM)) != 0, visit);
}

Nanoseconds DescriptorCall::alarm(const Thread& thread) {
    if (of(thread).scripted_)
        return never;
    Nanoseconds earliest = next_timer_deadline();
    if (session.is_sealed)
        of(thread).for_each_opening([&](const Opening& opening, int, bool wants_input) {
            earliest = std::min(earliest, wants_input ? time_of_arrival(opening) : never);
        });
    return earliest;
}

Reach DescriptorCall::reach(const Thread& thread) {
    // A scripted result came once, so it may be on its way.
    Reach farthest = of(thread).scripted_ ? Reach::Outside : Reach::Inside;
    of(thread).for_each_opening([&](const Opening& opening, int descriptor, bool) {
        farthest = std::max(farthest, reach_of(opening, descriptor));
    });
    return farthest;
}

std::uint64_t DescriptorCall::awaited(const Thread& thread) {
    const DescriptorCall& call = of(thread);
    std::uint64_t descriptors = 0;
    call.for_each_opening([&](const Opening&, int descriptor, bool) {
        const int number = descriptor == call.hold_.duplicate ? call.hold_.closed : descriptor;
        descriptors |= call.kind_ == Kind::Poll ? std::uint64_t{1} << std::min(number, trace::other_descriptors) : 0;
    });
    return descriptors;
}

void DescriptorCall::name_lacking_input(const Thread& thread) {
    of(thread).for_each_opening([](const Opening& opening, int, bool) {
        if (is_exhausted(opening))
            lack_input(
                Text(opening.role == Opening::Role::Listener ? "another connection to " : "more from ", opening.name));
    });
}

bool DescriptorCall::watches(int descriptor) const {
    return hold_.closed < 0 && std::ranges::count(watched_, descriptor, &pollfd::fd) != 0;
}

void DescriptorCall::hold_open(int descriptor) {
    const auto duplicate =
        static_cast<int>(raw_syscall(SYS_fcntl, descriptor, F_DUPFD_CLOEXEC, first_hidden_descriptor()));
    if (duplicate < 0)
        return;
    add_fixed_duplicate(duplicate, descriptor);
    hold_ = {descriptor, duplicate};
    descriptor_ = descriptor_ == descriptor ? duplicate : descriptor_;
    for (pollfd& watched : watched_)
        watched.fd = watched.fd == descriptor ? duplicate : watched.fd;
}

void DescriptorCall::hold_open_for_waiters(Thread& self, int descriptor) {
    if (has_been_single_threaded())
        return;
    // A thread whose next step is such a call may be inside it or just before it, and no step tells which. So the
    // threads that were inside are an input, as their numbers from 1 and then a 0.
    const bool is_scripted = peek_input(self, InputSource::Waiter).has_value();
    const auto hold_for = [&](const Thread* thread) {
        if (DescriptorCall* call = thread != nullptr ? waiting_calls[thread->slot] : nullptr;
            call != nullptr && call->watches(descriptor)) {
            call->hold_open(descriptor);
            log_input(self, InputSource::Waiter, std::uint64_t{thread->number} + 1);
        }
    };
    while (const std::uint64_t number = scripted_input(self, InputSource::Waiter).value_or(0))
        hold_for(find_thread(static_cast<std::uint32_t>(number - 1)));
    // In a real run a thread is nearly always inside, but the other case has its bugs too.
    constexpr std::uint64_t odds_of_coming_late = 4;
    for (const Thread* thread : all_threads())
        if (const DescriptorCall* call = waiting_calls[thread->slot];
            !is_scripted && call != nullptr && call->watches(descriptor) &&
            (protocol::is_parallel(session.plan().mode) ||
             (!call->is_worth_trying() &&
              (session.plan().mode != protocol::Mode::Random || !self.random.one_in(odds_of_coming_late)))))
            hold_for(thread);
    log_input(self, InputSource::Waiter, 0);
}

void DescriptorCall::forget_hold() {
    for (pollfd& watched : watched_)
        watched.fd = hold_.closed >= 0 && watched.fd == hold_.duplicate ? hold_.closed : watched.fd;
}

void DescriptorCall::release_hold(Address pc) {
    if (hold_.closed < 0)
        return;
    forget_hold();
    handle(Handling::Close, hold_.closed, pc, [&](Thread&) {
        remove_descriptor(hold_.duplicate);
        return raw_syscall(SYS_close, hold_.duplicate);
    });
}

DescriptorCall::DescriptorCall(Kind kind, int descriptor, std::span<pollfd> watched, Interruption interruption)
    : descriptor_(descriptor), facts_(examine(descriptor)), number_(descriptor), kind_(kind), watched_(watched),
      interruption_(interruption) {
    settle_now();
    current_thread->interrupted = Interruption::None;
}

DescriptorCall& DescriptorCall::of(const Thread& thread) {
    return *static_cast<DescriptorCall*>(thread.operation.argument);
}

bool DescriptorCall::poll_watched(int milliseconds) const {
    return (milliseconds == 0 ? poll_now(watched_) : poll_descriptors(watched_, milliseconds * millisecond)) != 0;
}

bool DescriptorCall::is_ready(const Thread& thread) {
    DescriptorCall& call = of(thread);
    if (thread.operation.blocking != Blocking::Tries)
        waiting_calls[thread.slot] = &call;
    if (!call.scripted_)
        return call.is_worth_trying();
    // A signal handler that has run meanwhile has taken the results before this one.
    call.scripted_ = peek_input(thread, InputSource::Transfer).value_or(*call.scripted_);
    if (!follows_script_exactly())
        return true;
    const Opening* opening = session.is_sealed ? opening_of(call.descriptor_) : nullptr;
    return *call.scripted_ < 0 || call.kind_ == Kind::Poll || is_timer_scripted(thread) ||
           (opening != nullptr && (opening->is_outside || next_received(*opening) != nullptr)) ||
           call.is_worth_trying();
}

/// If nothing else is there and the wait is over, the recorded input that came first arrives now.
long DescriptorCall::attempt_with_arrivals(Thread& self) {
    const long result = attempt(self, scripted_);
    if (result != -EAGAIN || !session.is_sealed || (!scripted_ && self.operation.attempt != Attempt::TimedOut))
        return result;
    Opening* first = nullptr;
    for_each_opening([&](Opening& opening, int, bool wants_input) {
        const Nanoseconds time = wants_input ? time_of_arrival(opening) : never;
        if (time < (first != nullptr ? time_of_arrival(*first) : never) && (scripted_ || time <= session.engine->now()))
            first = &opening;
    });
    if (first != nullptr) {
        note_found(*first);
        return attempt(self, scripted_);
    }
    if (scripted_)
        name_lacking_input(self);
    return result;
}

long DescriptorCall::decide(Thread& self) {
    const Operation& operation = self.operation;
    const bool fired = fire_due_timer(self);
    if (operation.attempt == Attempt::Cancelled)
        return -ECANCELED;
    if (scripted_ && attempt_for(*scripted_) != Attempt::Done)
        return *scripted_ == -ECANCELED ? again : *scripted_;
    const long result = attempt_with_arrivals(self);
    if (result != -EAGAIN)
        return result;
    if (operation.attempt == Attempt::Interrupted)
        return -EINTR;
    if (fired)
        return again;
    if (operation.blocking == Blocking::Tries)
        return -EAGAIN;
    return session.engine->now() >= operation.deadline ? -ETIME : again;
}

void DescriptorCall::apply(Thread& self) {
    DescriptorCall& call = of(self);
    waiting_calls[self.slot] = nullptr;
    const bool was_scripted = call.scripted_.has_value();
    call.scripted_ = was_scripted ? exact_input(self, InputSource::Transfer) : std::nullopt;
    // If the script holds no longer, the call begins again, and waits as the program has asked.
    call.result_ = was_scripted && !call.scripted_ ? again : call.decide(self);
    if (call.kind_ == Kind::Poll || attempt_for(call.result_) != Attempt::Done)
        call.for_each_opening([](Opening& opening, int, bool wants_input) {
            if (wants_input)
                note_look_in_vain(opening);
        });
    if (const Opening* opening = opening_of(call.descriptor_);
        opening != nullptr && opening->role == Opening::Role::Counter)
        self.operation.detail = std::uint64_t{opening->channel} << 32 | static_cast<std::uint32_t>(call.number_);
    log_input(self, InputSource::Transfer, static_cast<std::uint64_t>(call.result_));
    self.operation.attempt = attempt_for(call.result_);
    self.operation.value = succeeded(self) ? call.value_of(call.result_) : 0;
}

void DescriptorCall::step(Thread& self, const Wait& wait, Nanoseconds deadline, Address pc) {
    scripted_ = follows_script_exactly() ? peek_input(self, InputSource::Transfer) : std::nullopt;
    perform(self, {.kind = kind_,
                   .pc = pc,
                   .address = descriptors_key,
                   .detail = std::uint64_t{facts_.channel} << 32 | static_cast<std::uint32_t>(number_),
                   .cancellable = true,
                   .interruption = scripted_ ? Interruption::None : interruption_,
                   .blocking = scripted_ ? Blocking::Waits : wait.blocking,
                   .deadline = scripted_ ? never : deadline,
                   .ready = is_ready,
                   .apply = apply,
                   .polling = &polling,
                   .argument = this});
}

long DescriptorCall::run(const Wait& wait, Address pc) {
    if (!wait.is_valid())
        return -EINVAL;
    Nanoseconds deadline = never;
    in_runtime([&](Thread&) { deadline = deadline_of(wait); });
    do {
        in_runtime([&](Thread& self) { step(self, wait, deadline, pc); });
        if (result_ == -ECANCELED)
            act_on_cancellation();
    } while (result_ == again || result_ == -ECANCELED);
    return result_;
}

} // namespace unravel::runtime
