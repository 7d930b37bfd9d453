#include "recorder/runtime/io/timers.hpp"

#include "recorder/runtime/io/handling.hpp"
#include "recorder/runtime/primitives/list.hpp"
#include "recorder/runtime/primitives/waiting.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/choices.hpp"
#include "recorder/runtime/thread/engine.hpp"

#include <poll.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>

namespace unravel::runtime {
namespace {

struct Timer {
    int descriptor;
    clockid_t clock;
    Nanoseconds deadline = never;
    Nanoseconds interval = 0;
    bool is_far_off = false; ///< It is armed, though its deadline never comes.
};

constinit List<Timer> timers;

Timer* find_timer(int descriptor) {
    return timers.find([=](const Timer& timer) { return timer.descriptor == descriptor; });
}

Timer* earliest_timer() {
    Timer* earliest = std::ranges::min_element(timers, {}, &Timer::deadline);
    return earliest != timers.end() && earliest->deadline != never ? earliest : nullptr;
}

struct Request {
    int flags;
    const itimerspec* setting;
    itimerspec* old_setting;
};

void set_timer(Timer& timer, const Request& request) {
    pollfd fired{timer.descriptor, POLLIN, 0};
    if (std::uint64_t stale = 0; poll_descriptors({&fired, 1}) > 0)
        raw_syscall(SYS_read, timer.descriptor, as_argument(&stale), sizeof(stale));
    const timespec* time = &request.setting->it_value;
    const Wait wait = (request.flags & TFD_TIMER_ABSTIME) != 0 ? Wait::until(timer.clock, time) : Wait::at_most(time);
    timer.deadline = to_nanoseconds(*time) == 0 ? never : deadline_of(wait);
    timer.is_far_off = to_nanoseconds(*time) != 0 && timer.deadline == never;
    timer.interval = to_nanoseconds(request.setting->it_interval);
}

void apply_request(Thread& self) {
    const auto& request = *static_cast<Request*>(self.operation.argument);
    Timer* timer = find_timer(descriptor_of(self));
    if (timer == nullptr) {
        self.operation.error = EINVAL;
        return;
    }
    const Timer before = *timer;
    if (request.setting != nullptr)
        set_timer(*timer, request);
    if (request.old_setting != nullptr) {
        const Nanoseconds left = before.deadline == never && !before.is_far_off
                                     ? 0
                                     : std::max<Nanoseconds>(before.deadline - session.engine->now(), 1);
        const std::uint64_t shown = take_input(self, InputSource::Machine, static_cast<std::uint64_t>(left));
        *request.old_setting = {to_timespec(before.interval), to_timespec(static_cast<Nanoseconds>(shown))};
    }
}

/// Returns false if the descriptor is no timer of ours.
bool serve(int descriptor, Request request, Address pc) {
    if (!is_managed() || (request.setting != nullptr && !Wait::at_most(&request.setting->it_value).is_valid()))
        return false;
    Operation step = handling_step(Handling::Configure, descriptor, pc, apply_request);
    step.argument = &request;
    return submit(step).error == 0;
}

} // namespace

Nanoseconds next_timer_deadline() {
    const Timer* timer = earliest_timer();
    return timer != nullptr ? timer->deadline : never;
}

bool is_timer_scripted(const Thread& thread) {
    return earliest_timer() != nullptr && peek_input(thread, InputSource::Timer).value_or(0) != 0;
}

bool fire_due_timer(Thread& self) {
    const Timer* earliest = earliest_timer();
    if (earliest == nullptr)
        return false;
    // The input is how often a timer has expired, above its place in the list.
    const Nanoseconds late = session.engine->now() - earliest->deadline;
    const Nanoseconds natural_ticks = 1 + (earliest->interval > 0 ? late / earliest->interval : 0);
    const std::uint64_t natural =
        late < 0 ? 0 : static_cast<std::uint64_t>(natural_ticks << 16 | (earliest - timers.begin()));
    const std::uint64_t firing = exact_input(self, InputSource::Timer).value_or(natural);
    log_input(self, InputSource::Timer, firing);

    const std::uint64_t ticks = firing >> 16;
    const std::size_t index = firing & UINT16_MAX;
    if (ticks == 0 || index >= timers.size())
        return false;
    Timer& timer = timers.begin()[index];
    timer.deadline = timer.interval > 0 ? timer.deadline + static_cast<Nanoseconds>(ticks) * timer.interval : never;
    raw_syscall(SYS_write, timer.descriptor, as_argument(&ticks), sizeof(ticks));
    return true;
}

void forget_timer(int descriptor) {
    if (Timer* timer = find_timer(descriptor))
        timers.remove(timer);
}

UNRAVEL_HOOK int timerfd_create(clockid_t clock, int flags) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(timerfd_create)(clock, flags);
    return static_cast<int>(as_result(handle(Handling::Open, -1, UNRAVEL_CALLER, [=](Thread& self) {
        // The two calls have the same flags.
        const long descriptor = add_opening(self, raw_syscall(SYS_eventfd2, 0, flags), name_for_new(self, "timer"));
        if (descriptor >= 0)
            timers.add({static_cast<int>(descriptor), clock});
        return descriptor;
    })));
}

UNRAVEL_HOOK int timerfd_settime(int timer, int flags, const itimerspec* setting, itimerspec* old_setting) noexcept {
    return serve(timer, {flags, setting, old_setting}, UNRAVEL_CALLER)
               ? 0
               : UNRAVEL_REAL(timerfd_settime)(timer, flags, setting, old_setting);
}

UNRAVEL_HOOK int timerfd_gettime(int timer, itimerspec* setting) noexcept {
    return serve(timer, {0, nullptr, setting}, UNRAVEL_CALLER) ? 0 : UNRAVEL_REAL(timerfd_gettime)(timer, setting);
}

} // namespace unravel::runtime
