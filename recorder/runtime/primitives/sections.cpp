#include "recorder/runtime/primitives/sections.hpp"

#include "recorder/runtime/primitives/list.hpp"

#include <mutex>

namespace unravel::runtime {
namespace {

struct Visit {
    Address section;
    std::uint32_t thread;
    std::uint32_t shared; ///< No bool, so that there is no padding for a snapshot to compare.
};

constinit SpinLock lock;
UNRAVEL_SNAPSHOT_DATA constinit List<Visit> visits;

/// Returns a thread that this entry must not meet, if one is inside.
std::uint32_t enter(const Visit& entry) {
    const std::lock_guard guard(lock);
    if (const Visit* rival = visits.find([&](const Visit& visit) {
            return visit.section == entry.section && visit.thread != entry.thread && !(visit.shared && entry.shared);
        }))
        return rival->thread;
    visits.add(entry);
    return trace::no_thread;
}

bool leave(Address section, std::uint32_t thread) {
    const std::lock_guard guard(lock);
    for (Visit* visit = visits.end(); visit != visits.begin();) {
        --visit;
        if (visit->section == section && (visit->thread == thread || thread == trace::no_thread)) {
            visits.remove(visit);
            return true;
        }
    }
    return false;
}

} // namespace

void apply_request(Thread& self) {
    self.requested_section = self.operation.address;
}

void apply_enter(Thread& self) {
    Operation& entry = self.operation;
    if (self.requested_section == entry.address)
        self.requested_section = 0;
    entry.detail = enter({entry.address, self.number, entry.shared});
    if (entry.detail == trace::no_thread)
        return;
    claim_ending(trace::Verdict::MutualExclusion);
    end_with_operation(self);
}

void apply_leave(Thread& self) {
    leave(self.operation.address, self.number);
}

void apply_leave_for_anyone(Thread& self) {
    if (leave(self.operation.address, self.number))
        return;
    leave(self.operation.address, trace::no_thread);
    self.operation.value = 1;
}

} // namespace unravel::runtime
