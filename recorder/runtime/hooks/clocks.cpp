// Clocks, and facts about the machine. A replay is given the recorded values.
#include "recorder/runtime/processor/stand_ins.hpp"
#include "recorder/runtime/step/entry.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/choices.hpp"
#include "recorder/runtime/thread/engine.hpp"

#include <bit>
#include <ctime>
#include <sched.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>
#include <sys/time.h>
#include <sys/times.h>
#include <unistd.h>

namespace unravel::runtime {
namespace {

InputSource source_of(clockid_t clock) {
    if (is_processor_time(clock))
        return InputSource::ProcessorTime;
    return is_realtime(clock) ? InputSource::Realtime : InputSource::Monotonic;
}

/// A library's idle loop may do nothing that we see but read a clock, as when Boost.Fiber looks for work to steal.
void give_way_if_idle(Thread& self, Address pc) {
    // More than code that is merely timing its work reads between two steps.
    constexpr std::uint32_t readings_per_step = 64;
    if (self.clock_readings.add(self.step) == readings_per_step && session.channel->extension().has_blind_spots)
        perform(self, {.kind = Kind::Yield, .pc = pc, .value = 1});
}

Nanoseconds read_clock(clockid_t clock, Address pc) {
    Nanoseconds shown = 0;
    in_runtime([&](Thread& self) {
        give_way_if_idle(self, pc);
        const auto scripted = scripted_input(self, source_of(clock));
        const bool exact = scripted && follows_script_exactly();
        // In a changed schedule the old readings could run backwards, or show a sleep as cut short.
        shown = exact ? 0 : session.engine->read_clock(clock);
        shown = std::max(shown, static_cast<Nanoseconds>(scripted.value_or(0)));
        session.engine->clock_was_read(clock, shown);
        log_input(self, source_of(clock), static_cast<std::uint64_t>(shown));
    });
    return shown;
}

int machine_fact(int natural) {
    return static_cast<int>(recorded(InputSource::Machine, static_cast<std::uint64_t>(natural)));
}

template <class Counters>
void record_counters(Counters& counters) {
    auto words = std::bit_cast<std::array<std::uint64_t, sizeof(Counters) / sizeof(std::uint64_t)>>(counters);
    for (std::uint64_t& word : words)
        word = recorded(InputSource::Machine, word);
    counters = std::bit_cast<Counters>(words);
}

} // namespace

UNRAVEL_HOOK int clock_gettime(clockid_t clock, timespec* time) noexcept {
    settle_now();
    const int status = UNRAVEL_REAL(clock_gettime)(clock, time);
    if (status == 0 && is_managed()) {
        const Nanoseconds shown = read_clock(clock, UNRAVEL_CALLER);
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
        const Nanoseconds shown = read_clock(CLOCK_REALTIME, UNRAVEL_CALLER);
        *time = {shown / second, shown % second / microsecond};
    }
    return status;
}

UNRAVEL_HOOK time_t time(time_t* result) noexcept {
    if (!is_managed())
        return UNRAVEL_REAL(time)(result);
    const time_t seconds = read_clock(CLOCK_REALTIME, UNRAVEL_CALLER) / second;
    if (result != nullptr)
        *result = seconds;
    return seconds;
}

UNRAVEL_HOOK clock_t clock() noexcept {
    return is_managed() ? read_clock(CLOCK_PROCESS_CPUTIME_ID, UNRAVEL_CALLER) / (second / CLOCKS_PER_SEC)
                        : UNRAVEL_REAL(clock)();
}

UNRAVEL_HOOK int getrusage(int who, rusage* usage) noexcept {
    settle_now();
    const int status = UNRAVEL_REAL(getrusage)(who, usage);
    if (status == 0)
        record_counters(*usage);
    return status;
}

UNRAVEL_HOOK clock_t times(tms* spent) noexcept {
    settle_now();
    clock_t ticks = UNRAVEL_REAL(times)(spent);
    if (spent != nullptr)
        record_counters(*spent);
    record_counters(ticks);
    return ticks;
}

std::uint64_t processor::on_cycle_count(std::uint64_t real) {
    // Under virtual time the counter keeps pace with the clock, or a library's timed spin would never repeat.
    constexpr std::uint64_t cycles_per_nanosecond = 3;
    in_runtime([&](Thread& self) {
        if (!protocol::is_recording(session.plan().mode))
            real = std::max(self.cycles + cycles_per_nanosecond * microsecond,
                            cycles_per_nanosecond *
                                static_cast<std::uint64_t>(session.engine->read_clock(CLOCK_MONOTONIC)));
        real = self.cycles = take_input(self, InputSource::ProcessorTime, real);
    });
    return real;
}

std::uint64_t processor::on_processor_number(std::uint64_t real) {
    return recorded(InputSource::Machine, real);
}

UNRAVEL_HOOK int sched_getcpu() noexcept {
    return machine_fact(UNRAVEL_REAL(sched_getcpu)());
}

UNRAVEL_HOOK int getcpu(unsigned* core, unsigned* node) noexcept {
    settle_now();
    const int status = UNRAVEL_REAL(getcpu)(core, node);
    for (unsigned* number : {core, node})
        if (status == 0 && number != nullptr)
            *number = static_cast<unsigned>(recorded(InputSource::Machine, *number));
    return status;
}

// Pools are sized by these, and a trace should replay on another machine.
UNRAVEL_HOOK int get_nprocs() noexcept {
    return machine_fact(UNRAVEL_REAL(get_nprocs)());
}

UNRAVEL_HOOK long sysconf(int name) noexcept {
    const long value = UNRAVEL_REAL(sysconf)(name);
    return name == _SC_NPROCESSORS_ONLN || name == _SC_NPROCESSORS_CONF ? machine_fact(static_cast<int>(value)) : value;
}

} // namespace unravel::runtime
