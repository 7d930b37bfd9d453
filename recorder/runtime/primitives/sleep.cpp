// A sleep is a timed wait for nothing. Its event comes at its end, and has the duration in nanoseconds as its value.
#include "recorder/runtime/primitives/sleep.hpp"

#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/choices.hpp"
#include "recorder/runtime/thread/engine.hpp"

#include <sched.h>
#include <unistd.h>

namespace unravel::runtime {

int sleep_step(const Wait& wait, Address pc, timespec* left) {
    if (wait.time == nullptr)
        return EFAULT;
    if (wait.time->tv_sec < 0)
        return EINVAL;
    const auto wake = [](Thread& self) {
        if (self.operation.attempt == Attempt::TimedOut)
            self.operation.attempt = Attempt::Done;
    };
    const auto duration =
        static_cast<std::uint64_t>(wait.relative ? std::max<Nanoseconds>(to_nanoseconds(*wait.time), 0) : 0);
    const int error = submit_cancellable({.kind = Kind::Sleep,
                                          .pc = pc,
                                          .value = duration,
                                          .interruption = Interruption::Any,
                                          .ready = never_ready,
                                          .apply = wake},
                                         wait);
    if (error == EINTR && wait.relative && left != nullptr) {
        const Nanoseconds deadline = current_thread->operation.deadline;
        if (deadline == never) {
            *left = *wait.time;
            return error;
        }
        const Nanoseconds natural = std::max<Nanoseconds>(deadline - session.engine->now(), 0);
        const auto shown =
            static_cast<Nanoseconds>(recorded(InputSource::Machine, static_cast<std::uint64_t>(natural)));
        *left = {shown / second, shown % second};
    }
    return error;
}

void yield_step(Address pc) {
    allow_cancellation(pc);
    const bool managed = in_runtime([=](Thread& self) {
        if (protocol::is_parallel(session.plan().mode))
            yield_processor();
        perform(self, {.kind = Kind::Yield, .pc = pc});
    });
    if (!managed)
        yield_processor();
}

UNRAVEL_HOOK int sched_yield() noexcept {
    yield_step(UNRAVEL_CALLER);
    return 0;
}

UNRAVEL_HOOK unsigned sleep(unsigned seconds) {
    if (!is_managed())
        return UNRAVEL_REAL(sleep)(seconds);
    const timespec duration{seconds, 0};
    timespec left{};
    sleep_step(Wait::at_most(&duration), UNRAVEL_CALLER, &left);
    return static_cast<unsigned>(left.tv_sec);
}

UNRAVEL_HOOK int usleep(useconds_t microseconds) {
    if (!is_managed())
        return UNRAVEL_REAL(usleep)(microseconds);
    const timespec duration{microseconds * microsecond / second, microseconds * microsecond % second};
    return as_status(sleep_step(Wait::at_most(&duration), UNRAVEL_CALLER, nullptr));
}

UNRAVEL_HOOK int nanosleep(const timespec* duration, timespec* left) {
    if (!is_managed())
        return UNRAVEL_REAL(nanosleep)(duration, left);
    return as_status(sleep_step(Wait::at_most(duration), UNRAVEL_CALLER, left));
}

UNRAVEL_HOOK int clock_nanosleep(clockid_t clock, int flags, const timespec* time, timespec* left) {
    if (!is_managed())
        return UNRAVEL_REAL(clock_nanosleep)(clock, flags, time, left);
    // Which clocks can be slept on is the kernel's to say. A time that is long past makes it return at once.
    if (const timespec past{}; clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC && clock != CLOCK_BOOTTIME)
        if (const int error = UNRAVEL_REAL(clock_nanosleep)(clock, TIMER_ABSTIME, &past, nullptr); error != 0)
            return error;
    return sleep_step((flags & TIMER_ABSTIME) != 0 ? Wait::until(clock, time) : Wait::at_most(time), UNRAVEL_CALLER,
                      left);
}

} // namespace unravel::runtime
