#include "recorder/runtime/engine/readiness.hpp"

#include "recorder/runtime/engine/engine.hpp"

namespace unravel::runtime {

UNRAVEL_SNAPSHOT_DATA constinit Floor floor;

Readiness readiness(const Thread& thread) {
    constexpr std::uint64_t time_slice = 2'000'000;
    if (!thread.is_running() || seat_of(thread).away)
        return Readiness::Absent;
    const Operation& operation = thread.operation;
    const SpinDetector& spin = thread.spin;
    if (operation.ready == nullptr && !spin.at_lap() && &thread != floor.last_to_step)
        return Readiness::Ready;
    const std::optional<Attempt> attempt = attempt_now(thread);
    if (attempt == Attempt::Cancelled || attempt == Attempt::Interrupted)
        return Readiness::Ready;
    if (!attempt && waits_for_ever(thread))
        return Readiness::Blocked;
    const bool laps_in_vain = spin.at_lap() && !spin.watched_memory_changed();
    if (laps_in_vain && spin.purity() != SpinDetector::Purity::Opaque)
        return Readiness::Stuck;
    if (!attempt && deadline_of(thread) > floor.now)
        return Readiness::Sleeping;
    if (&thread != floor.last_to_step)
        return Readiness::Ready;
    if (!attempt || laps_in_vain || operation.kind == Kind::Yield ||
        (attempt == Attempt::Busy && operation.polling != nullptr) ||
        spin.courtesy() == SpinDetector::Courtesy::GivesWay)
        return Readiness::GivesWay;
    if (spin.courtesy() == SpinDetector::Courtesy::OutOfTime || floor.steps_in_a_row % time_slice == time_slice - 1)
        return Readiness::OutOfTime;
    return Readiness::Ready;
}

} // namespace unravel::runtime
