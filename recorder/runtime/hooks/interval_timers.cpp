// alarm, setitimer and timer_create. The kernel's timers would run in real time, and the C library would call a timer's
// function on a thread that unravel does not manage. So a managed thread of ours waits for them in the engine's time,
// and then sends the signal or starts the thread.
//
// Timers of processor time are left to the kernel. So is an alarm that would kill the program: that is a watchdog, and
// a deadlock says more than its death.
#include "recorder/runtime/hooks/signals.hpp"
#include "recorder/runtime/primitives/list.hpp"
#include "recorder/runtime/primitives/threads.hpp"
#include "recorder/runtime/step/handlers.hpp"
#include "recorder/runtime/system/signals.hpp"
#include "recorder/runtime/thread/ids.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

#include <cstdlib>
#include <sys/syscall.h>
#include <sys/time.h>
#include <unistd.h>
#include <utility>

namespace unravel::runtime {
namespace {

struct IntervalTimer {
    int id = 0; ///< 0 for the one of alarm and setitimer.
    clockid_t clock = CLOCK_MONOTONIC;
    sigevent event{};
    Nanoseconds deadline = never;
    Nanoseconds interval = 0;
};

// Only steps on the signals' key use these.
constinit List<IntervalTimer> timers;
int timers_created = 0;
bool has_thread = false;
Nanoseconds last_change = 0;

/// The thread ends this long after the last timer has. A program that sets an alarm around each call then has one
/// thread for them all, and a deadlock still shows soon.
constexpr Nanoseconds longest_idle = 100 * millisecond;

IntervalTimer* find_timer(int id) {
    return timers.find([=](const IntervalTimer& timer) { return timer.id == id; });
}

IntervalTimer* earliest_timer() {
    IntervalTimer* earliest = std::ranges::min_element(timers, {}, &IntervalTimer::deadline);
    return earliest != timers.end() && earliest->deadline != never ? earliest : nullptr;
}

template <class Body>
void in_timer_step(Operation step, Body body) {
    step.apply = [](Thread& self) { (*static_cast<Body*>(self.operation.argument))(self); };
    step.argument = &body;
    submit(step);
}

constinit const Polling next_expiry{.alarm =
                                        [](const Thread&) {
                                            return earliest_timer() != nullptr ? earliest_timer()->deadline
                                                                               : last_change + longest_idle;
                                        },
                                    .reach = [](const Thread&) { return Reach::Inside; },
                                    .lack_input = [](const Thread&) {},
                                    .leave = [](const Thread&) {}};

/// Returns nothing once no timer is left.
std::optional<IntervalTimer> await_expiry() {
    std::optional<IntervalTimer> expired;
    Operation wait = signal_step(Kind::Acquire, 0);
    // The last of the program's threads ends the process, whatever timers are left.
    wait.ready = [](const Thread&) { return running_thread_count() == 1; };
    wait.polling = &next_expiry;
    in_timer_step(wait, [&](Thread& self) {
        self.operation.attempt = Attempt::Done;
        const std::uint64_t is_alone =
            exact_input(self, InputSource::Timer).value_or(running_thread_count() == 1 ? 1 : 0);
        log_input(self, InputSource::Timer, is_alone);
        has_thread = earliest_timer() != nullptr && is_alone == 0;
        if (!has_thread)
            return;
        // Two that were set for nearly the same time can be the other way round in a replay.
        IntervalTimer* timer =
            find_timer(static_cast<int>(exact_input(self, InputSource::Timer).value_or(earliest_timer()->id)));
        timer = timer != nullptr ? timer : earliest_timer();
        log_input(self, InputSource::Timer, static_cast<std::uint64_t>(timer->id));
        expired = *timer;
        last_change = session.engine->now();
        timer->deadline =
            timer->interval > 0 ? std::min(std::max(timer->deadline + timer->interval, last_change), never) : never;
    });
    return expired;
}

void start_detached(void* (*routine)(void*), void* argument, Address pc) {
    pthread_attr_t attributes;
    ::pthread_attr_init(&attributes);
    ::pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_t handle = 0;
    spawn_thread(&handle, &attributes, routine, argument, pc);
    ::pthread_attr_destroy(&attributes);
}

void notify(const IntervalTimer& timer) {
    const sigevent& event = timer.event;
    siginfo_t info{};
    info.si_signo = event.sigev_signo;
    info.si_code = SI_TIMER;
    info.si_timerid = timer.id;
    info.si_value = event.sigev_value;
    const pid_t process = session.shown_process_id;
    if (timer.id == 0) {
        signal_system_call(SYS_kill, arguments_of(process, SIGALRM), 0);
    } else if (event.sigev_notify == SIGEV_THREAD) {
        // A sigval is passed as a pointer is, and the result of a detached thread goes nowhere.
        start_detached(reinterpret_cast<void* (*)(void*)>(reinterpret_cast<void (*)()>(event.sigev_notify_function)),
                       event.sigev_value.sival_ptr, 0);
    } else if (event.sigev_notify == SIGEV_THREAD_ID) {
        signal_system_call(SYS_rt_tgsigqueueinfo, arguments_of(process, event._sigev_un._tid, info.si_signo, &info), 0);
    } else if (event.sigev_notify == SIGEV_SIGNAL) {
        signal_system_call(SYS_rt_sigqueueinfo, arguments_of(process, info.si_signo, &info), 0);
    }
}

void* serve_timers(void* /*argument*/) {
    ::pthread_setname_np(::pthread_self(), "timers");
    while (const std::optional<IntervalTimer> expired = await_expiry())
        notify(*expired);
    return nullptr;
}

/// It has every signal blocked, so that it takes none of the program's.
void start_timer_thread(Address pc) {
    sigset_t all;
    sigset_t old;
    ::sigfillset(&all);
    ::pthread_sigmask(SIG_SETMASK, &all, &old);
    start_detached(serve_timers, nullptr, pc);
    ::pthread_sigmask(SIG_SETMASK, &old, nullptr);
}

/// Either setting may be null. Returns an errno value.
int set_timer(int id, int flags, const itimerspec* setting, itimerspec* old_setting, Address pc) {
    const auto is_valid = [](const timespec& time) { return time.tv_sec >= 0 && Wait::at_most(&time).is_valid(); };
    if (setting != nullptr && (!is_valid(setting->it_value) || !is_valid(setting->it_interval)))
        return EINVAL;
    int error = 0;
    bool needs_thread = false;
    in_timer_step(signal_step(Kind::Release, pc), [&](Thread& self) {
        if (id == 0 && find_timer(id) == nullptr)
            timers.add({});
        IntervalTimer* timer = find_timer(id);
        error = timer == nullptr ? EINVAL : 0;
        if (timer == nullptr)
            return;
        const IntervalTimer before = *timer;
        if (setting != nullptr) {
            const timespec* time = &setting->it_value;
            const Wait wait = (flags & TIMER_ABSTIME) != 0 ? Wait::until(timer->clock, time) : Wait::at_most(time);
            timer->deadline = to_nanoseconds(*time) == 0 ? never : deadline_of(wait);
            timer->interval = to_nanoseconds(setting->it_interval);
            last_change = session.engine->now();
            needs_thread = timer->deadline != never && !std::exchange(has_thread, true);
        }
        const Nanoseconds left =
            before.deadline == never ? 0 : std::max(before.deadline - session.engine->now(), microsecond);
        if (old_setting != nullptr)
            *old_setting = {to_timespec(before.interval),
                            to_timespec(static_cast<Nanoseconds>(
                                take_input(self, InputSource::Machine, static_cast<std::uint64_t>(left))))};
    });
    if (needs_thread)
        start_timer_thread(pc);
    return error;
}

/// No snapshot has the timers in it. A system call ends a run that is on one already.
void note_timers() {
    session.has_timers = true;
    raw_syscall(SYS_timer_getoverrun, -1);
}

bool is_own_timer(timer_t timer) {
    return is_managed() && address_of(timer) / own_timer_mark == 1;
}

int id_of(timer_t timer) {
    return static_cast<int>(address_of(timer));
}

bool alarm_would_kill() {
    sigset_t blocked;
    ::pthread_sigmask(SIG_BLOCK, nullptr, &blocked);
    return !is_handled(SIGALRM) && ::sigismember(&blocked, SIGALRM) == 0;
}

itimerspec to_timer_setting(const itimerval& value) {
    return {{value.it_interval.tv_sec, value.it_interval.tv_usec * microsecond},
            {value.it_value.tv_sec, value.it_value.tv_usec * microsecond}};
}

itimerval to_alarm_setting(const itimerspec& value) {
    return {{value.it_interval.tv_sec, value.it_interval.tv_nsec / microsecond},
            {value.it_value.tv_sec, value.it_value.tv_nsec / microsecond}};
}

/// At most one of the kernel's alarm and ours is set. Either setting may be null.
int set_alarm(const itimerval* setting, itimerval* old_setting, Address pc) {
    const itimerval off{};
    const bool is_real = setting != nullptr && alarm_would_kill();
    itimerval old{};
    const long status = setting == nullptr ? raw_syscall(SYS_getitimer, ITIMER_REAL, as_argument(&old))
                                           : raw_syscall(SYS_setitimer, ITIMER_REAL,
                                                         as_argument(is_real ? setting : &off), as_argument(&old));
    if (setting != nullptr)
        session.has_real_alarm = is_real && timerisset(&setting->it_value);
    old.it_value.tv_sec =
        static_cast<time_t>(recorded(InputSource::Machine, static_cast<std::uint64_t>(old.it_value.tv_sec)));
    old.it_value.tv_usec =
        static_cast<time_t>(recorded(InputSource::Machine, static_cast<std::uint64_t>(old.it_value.tv_usec)));
    int error = static_cast<int>(-status);
    if (error == 0 && (session.has_timers || (setting != nullptr && !is_real))) {
        note_timers();
        const itimerspec own = to_timer_setting(setting == nullptr || is_real ? off : *setting);
        itimerspec own_old{};
        error = set_timer(0, 0, setting != nullptr ? &own : nullptr, &own_old, pc);
        old = timerisset(&old.it_value) ? old : to_alarm_setting(own_old);
    }
    if (error == 0 && old_setting != nullptr)
        *old_setting = old;
    return as_status(error);
}

} // namespace

UNRAVEL_HOOK unsigned alarm(unsigned seconds) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(alarm)(seconds);
    const itimerval setting{.it_value = {seconds, 0}};
    itimerval old{};
    set_alarm(&setting, &old, UNRAVEL_CALLER);
    // As the kernel rounds: to the nearest second, but never to none.
    const bool rounds_up =
        old.it_value.tv_usec >= second / microsecond / 2 || (old.it_value.tv_sec == 0 && old.it_value.tv_usec != 0);
    return static_cast<unsigned>(old.it_value.tv_sec) + (rounds_up ? 1 : 0);
}

UNRAVEL_HOOK useconds_t ualarm(useconds_t microseconds, useconds_t interval) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(ualarm)(microseconds, interval);
    const itimerval setting{{0, interval}, {0, microseconds}};
    itimerval old{};
    return static_cast<useconds_t>(set_alarm(&setting, &old, UNRAVEL_CALLER) == 0
                                       ? old.it_value.tv_sec * (second / microsecond) + old.it_value.tv_usec
                                       : -1);
}

UNRAVEL_HOOK int setitimer(int which, const itimerval* setting, itimerval* old_setting) noexcept {
    const itimerval off{};
    return is_managed() && which == ITIMER_REAL
               ? set_alarm(setting != nullptr ? setting : &off, old_setting, UNRAVEL_CALLER)
               : UNRAVEL_REAL(setitimer)(which, setting, old_setting);
}

UNRAVEL_HOOK int getitimer(int which, itimerval* setting) noexcept {
    return is_managed() && which == ITIMER_REAL ? set_alarm(nullptr, setting, UNRAVEL_CALLER)
                                                : UNRAVEL_REAL(getitimer)(which, setting);
}

UNRAVEL_HOOK int timer_create(clockid_t clock, sigevent* event, timer_t* timer) noexcept {
    sigevent wanted{};
    wanted.sigev_signo = SIGALRM;
    wanted = event != nullptr ? *event : wanted;
    const bool names_thread = wanted.sigev_notify == SIGEV_THREAD_ID && translates_ids();
    const pid_t thread = wanted._sigev_un._tid;
    if (!is_managed() || is_processor_time(clock)) {
        wanted._sigev_un._tid = names_thread ? safe_id(own_thread_id(thread), thread) : thread;
        return UNRAVEL_REAL(timer_create)(clock, event != nullptr ? &wanted : nullptr, timer);
    }
    const bool sends_signal = wanted.sigev_notify == SIGEV_SIGNAL || names_thread;
    if (::clock_getres(clock, nullptr) != 0 || (names_thread && !own_thread_id(thread)) ||
        (sends_signal ? wanted.sigev_signo <= 0 || wanted.sigev_signo >= NSIG
                      : wanted.sigev_notify != SIGEV_NONE && wanted.sigev_notify != SIGEV_THREAD))
        return as_status(EINVAL);
    note_timers();
    in_timer_step(signal_step(Kind::Release, UNRAVEL_CALLER), [&](Thread&) {
        const int id = own_timer_mark | ++timers_created;
        *timer = pointer_to(static_cast<Address>(id));
        wanted.sigev_value.sival_ptr = event != nullptr ? wanted.sigev_value.sival_ptr : *timer;
        timers.add({id, clock, wanted});
    });
    return 0;
}

UNRAVEL_HOOK int timer_settime(timer_t timer, int flags, const itimerspec* setting, itimerspec* old_setting) noexcept {
    return is_own_timer(timer) ? as_status(set_timer(id_of(timer), flags, setting, old_setting, UNRAVEL_CALLER))
                               : UNRAVEL_REAL(timer_settime)(timer, flags, setting, old_setting);
}

UNRAVEL_HOOK int timer_gettime(timer_t timer, itimerspec* setting) noexcept {
    return is_own_timer(timer) ? as_status(set_timer(id_of(timer), 0, nullptr, setting, UNRAVEL_CALLER))
                               : UNRAVEL_REAL(timer_gettime)(timer, setting);
}

/// An expiry that is late is not counted as several.
UNRAVEL_HOOK int timer_getoverrun(timer_t timer) noexcept {
    return is_own_timer(timer) ? 0 : UNRAVEL_REAL(timer_getoverrun)(timer);
}

UNRAVEL_HOOK int timer_delete(timer_t timer) noexcept {
    if (!is_own_timer(timer))
        return UNRAVEL_REAL(timer_delete)(timer);
    int error = EINVAL;
    in_timer_step(signal_step(Kind::Release, UNRAVEL_CALLER), [&](Thread&) {
        if (IntervalTimer* found = find_timer(id_of(timer))) {
            timers.remove(found);
            error = 0;
        }
    });
    return as_status(error);
}

} // namespace unravel::runtime
