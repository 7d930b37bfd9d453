// Clocks and the C library's random numbers. A replay is given the recorded values. The generators count because
// threads share their state, where we cannot see.
#include "recorder/runtime/core/choices.hpp"
#include "recorder/runtime/core/entry.hpp"
#include "recorder/runtime/core/session.hpp"
#include "recorder/runtime/engine/engine.hpp"

#include <sys/time.h>

#include <bit>
#include <cstdlib>
#include <ctime>

namespace unravel::runtime {
namespace {

InputSource source_of(clockid_t clock) {
    if (is_processor_time(clock))
        return InputSource::ProcessorTime;
    return is_realtime(clock) ? InputSource::Realtime : InputSource::Monotonic;
}

Nanoseconds read_clock(clockid_t clock) {
    Nanoseconds shown = 0;
    in_runtime([&](Thread& self) {
        const auto scripted = scripted_input(self, source_of(clock));
        const bool exact = scripted && session.plan().mode == protocol::Mode::Exact;
        // In a changed schedule the old readings could run backwards, or show a sleep as cut short.
        shown = exact ? 0 : session.engine->read_clock(clock);
        shown = std::max(shown, static_cast<Nanoseconds>(scripted.value_or(0)));
        session.engine->clock_was_read(clock, shown);
        log_input(self, source_of(clock), static_cast<std::uint64_t>(shown));
    });
    return shown;
}

template <class T>
T draw(T (*generator)()) {
    using Bits = std::conditional_t<sizeof(T) == sizeof(std::uint64_t), std::uint64_t, std::uint32_t>;
    settle_now();
    T value = generator();
    in_runtime([&](Thread& self) {
        if (const auto scripted = scripted_input(self, InputSource::Random))
            value = std::bit_cast<T>(static_cast<Bits>(*scripted));
        log_input(self, InputSource::Random, std::bit_cast<Bits>(value));
    });
    return value;
}

} // namespace

UNRAVEL_HOOK int clock_gettime(clockid_t clock, timespec* time) noexcept {
    settle_now();
    const int status = UNRAVEL_REAL(clock_gettime)(clock, time);
    if (status == 0 && is_managed()) {
        const Nanoseconds shown = read_clock(clock);
        *time = {shown / second, shown % second};
    }
    return status;
}

UNRAVEL_HOOK int timespec_get(timespec* time, int base) noexcept {
    return base == TIME_UTC && clock_gettime(CLOCK_REALTIME, time) == 0 ? base : 0;
}

UNRAVEL_HOOK int gettimeofday(timeval* time, void* zone) noexcept {
    settle_now();
    const int status = UNRAVEL_REAL(gettimeofday)(time, zone);
    if (status == 0 && is_managed()) {
        const Nanoseconds shown = read_clock(CLOCK_REALTIME);
        *time = {shown / second, shown % second / microsecond};
    }
    return status;
}

UNRAVEL_HOOK time_t time(time_t* result) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(time)(result);
    const time_t seconds = read_clock(CLOCK_REALTIME) / second;
    if (result != nullptr)
        *result = seconds;
    return seconds;
}

UNRAVEL_HOOK clock_t clock() noexcept {
    return is_managed() ? read_clock(CLOCK_PROCESS_CPUTIME_ID) / (second / CLOCKS_PER_SEC) : UNRAVEL_REAL(clock)();
}

UNRAVEL_HOOK int rand() noexcept {
    return draw<int>(UNRAVEL_REAL(rand));
}

UNRAVEL_HOOK long random() noexcept {
    return draw<long>(UNRAVEL_REAL(random));
}

UNRAVEL_HOOK long lrand48() noexcept {
    return draw<long>(UNRAVEL_REAL(lrand48));
}

UNRAVEL_HOOK long mrand48() noexcept {
    return draw<long>(UNRAVEL_REAL(mrand48));
}

UNRAVEL_HOOK double drand48() noexcept {
    return draw<double>(UNRAVEL_REAL(drand48));
}

} // namespace unravel::runtime
