#include "recorder/runtime/io/descriptor_call.hpp"

#include "recorder/runtime/io/timers.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/choices.hpp"
#include "recorder/runtime/thread/engine.hpp"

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

} // namespace

constinit const Polling DescriptorCall::polling{
    .alarm = [](const Thread& thread) { return of(thread).scripted_ ? never : next_timer_deadline(); },
    .reach =
        [](const Thread& thread) {
            // A scripted result came once, so it may be on its way.
            Reach farthest = of(thread).scripted_ ? Reach::Outside : Reach::Inside;
            for (const pollfd& watched : of(thread).watched_)
                farthest = std::max(farthest, reach_of(watched.fd));
            return farthest;
        }};

DescriptorCall::DescriptorCall(Kind kind, int descriptor, std::span<pollfd> watched, Interruption interruption)
    : descriptor_(descriptor), facts_(examine(descriptor)), kind_(kind), watched_(watched),
      interruption_(interruption) {
    settle_now();
    current_thread->interrupted = Interruption::None;
}

DescriptorCall& DescriptorCall::of(const Thread& thread) {
    return *static_cast<DescriptorCall*>(thread.operation.argument);
}

bool DescriptorCall::poll_watched(int milliseconds) const {
    return poll_descriptors(watched_, milliseconds * millisecond) != 0;
}

bool DescriptorCall::is_ready(const Thread& thread) {
    const DescriptorCall& call = of(thread);
    if (call.scripted_ &&
        (attempt_for(*call.scripted_) != Attempt::Done || call.kind_ == Kind::Poll || is_timer_scripted(thread)))
        return true;
    return call.poll_watched();
}

long DescriptorCall::decide(Thread& self) {
    const Operation& operation = self.operation;
    const bool fired = fire_due_timer(self);
    if (operation.attempt == Attempt::Cancelled)
        return -ECANCELED;
    if (scripted_ && attempt_for(*scripted_) != Attempt::Done)
        return *scripted_ == -ECANCELED ? again : *scripted_;
    const long result = attempt(self, scripted_);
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
    call.result_ = call.decide(self);
    log_input(self, InputSource::Transfer, static_cast<std::uint64_t>(call.result_));
    self.operation.attempt = attempt_for(call.result_);
    self.operation.value = succeeded(self) ? call.value_of(call.result_) : 0;
}

void DescriptorCall::step(Thread& self, const Wait& wait, Nanoseconds deadline, Address pc) {
    scripted_ = exact_input(self, InputSource::Transfer);
    // A file gives what it holds now, and the replay reports a difference.
    if (facts_.nature == Nature::File || facts_.nature == Nature::KernelFile)
        scripted_.reset();
    perform(self, {.kind = kind_,
                   .pc = pc,
                   .address = descriptors_key,
                   .detail = std::uint64_t{facts_.channel} << 32 | static_cast<std::uint32_t>(descriptor_),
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
