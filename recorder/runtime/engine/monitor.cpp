#include "recorder/runtime/engine/monitor.hpp"

#include "recorder/runtime/core/cancellation.hpp"
#include "recorder/runtime/core/session.hpp"
#include "recorder/runtime/core/single_step.hpp"
#include "recorder/runtime/core/thread_table.hpp"
#include "recorder/runtime/engine/engine.hpp"

namespace unravel::runtime {
namespace {

constexpr Nanoseconds tick = millisecond;
constexpr Nanoseconds first_loop_check = 20 * millisecond;

struct Sighting {
    Gate::Mark mark = 0;
    std::uint64_t step = 0; ///< A stretch makes steps without visiting the runtime.
    Nanoseconds since = 0;
    Nanoseconds processor_time = 0;
    Nanoseconds next_loop_check = 0;
};

std::array<Sighting, protocol::max_slots> sightings;
std::atomic<std::uint32_t> bell;

void look_at(Thread& thread, Nanoseconds now) {
    const Gate::Mark mark = thread.gate.look();
    // A thread at step 0 is still being started by the C library.
    if (!thread.is_running() || !Gate::is_in_program(mark) || thread.step == 0)
        return;
    Sighting& sighting = sightings[thread.slot];
    if (sighting.mark != mark || sighting.step != thread.step) {
        sighting = {mark, thread.step, now, processor_time(thread.tid), first_loop_check};
        return;
    }
    const Stall stall{mark, now - sighting.since, processor_time(thread.tid) - sighting.processor_time};
    if (stall.processor_time >= sighting.next_loop_check) {
        sighting.next_loop_check *= 2;
        request_endless_loop_check(thread);
    }
    if (stall.duration < tick)
        return;
    // A child process, or a call with no hook, may be reading standard input.
    if (stall.duration >= first_loop_check && stall.processor_time < stall.duration / 4)
        session.channel->wants_input = true;
    cancel_if_asleep(thread, mark);
    session.engine->on_stall(thread, stall);
}

} // namespace

void run_monitor() {
    for (;;) {
        futex_wait(bell, 0, tick);
        bell = 0;
        if (session.ended())
            sleep_for_ever();
        const Nanoseconds now = monotonic_now();
        for (Thread* thread : all_threads())
            look_at(*thread, now);
        session.engine->patrol();
    }
}

void wake_monitor() {
    bell = 1;
    futex_wake(bell);
}

} // namespace unravel::runtime
