#include "recorder/runtime/backends/monitor.hpp"

#include "recorder/runtime/step/cancellation.hpp"
#include "recorder/runtime/step/handlers.hpp"
#include "recorder/runtime/step/hidden_spin.hpp"
#include "recorder/runtime/step/single_step.hpp"
#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/engine.hpp"
#include "recorder/runtime/thread/thread_table.hpp"

namespace unravel::runtime {
namespace {

constexpr Nanoseconds tick = millisecond;
constexpr Nanoseconds first_loop_check = 20 * millisecond;

struct Sample {
    Gate::Mark mark = 0;
    std::uint64_t step = 0; ///< A stretch makes steps without visiting the runtime.
    Nanoseconds since = 0;
    Nanoseconds processor_time = 0;
    Nanoseconds next_loop_check = 0;
    bool was_reminded = false;
};

std::array<Sample, protocol::max_slots> samples;
std::atomic<std::uint32_t> wakeups;

/// A hidden spin holds up every thread until it is found. A debugger would stop at each of the check's traps.
Nanoseconds time_to_first_check() {
    return looks_for_hidden_spins() && running_thread_count() > 1 && !session.channel->stop.is_waiting
               ? tick / 2
               : first_loop_check;
}

void look_at(Thread& thread, Nanoseconds now) {
    const Gate::Mark mark = thread.gate.look();
    // A thread at step 0 is still being started by the C library.
    if (!thread.is_running() || !Gate::is_in_program(mark) || thread.step == 0)
        return;
    Sample& sample = samples[thread.slot];
    if (sample.mark != mark || sample.step != thread.step) {
        sample = {mark, thread.step, now, processor_time(thread.tid), time_to_first_check()};
        return;
    }
    const Stall stall{mark, now - sample.since, processor_time(thread.tid) - sample.processor_time};
    if (stall.processor_time >= sample.next_loop_check) {
        sample.next_loop_check *= 2;
        request_endless_loop_check(thread);
    }
    if (stall.duration < tick)
        return;
    // A child process, or a call with no hook, may be reading standard input.
    if (stall.duration >= first_loop_check && stall.processor_time < stall.duration / 4)
        session.channel->wants_input = true;
    sample.was_reminded = sample.was_reminded || remind_of_signal(thread, stall);
    cancel_if_asleep(thread, mark);
    session.engine->on_stall(thread, stall);
}

} // namespace

void run_monitor() {
    for (;;) {
        futex_wait(wakeups, 0, tick);
        wakeups = 0;
        if (session.ended())
            sleep_for_ever();
        const Nanoseconds now = monotonic_now();
        for (Thread* thread : all_threads())
            look_at(*thread, now);
        session.engine->on_tick();
    }
}

void wake_monitor() {
    wakeups = 1;
    futex_wake(wakeups);
}

} // namespace unravel::runtime
