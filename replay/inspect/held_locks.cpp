#include "replay/inspect/held_locks.hpp"

#include <algorithm>

namespace unravel::replay {

void HeldLocks::add(EventIndex index) {
    const Event& event = trace_.event(index);
    const Site& site = trace_.site(index);
    if (site.attempt != Attempt::Done)
        return;
    const bool is_annotated_lock = event.value == 1;
    if (site.kind == Kind::Lock || (site.kind == Kind::Acquire && is_annotated_lock)) {
        held_[event.thread].push_back(index);
    } else if (site.kind == Kind::Unlock || (site.kind == Kind::Release && is_annotated_lock)) {
        // Some programs unlock what another thread locked.
        bool dropped = drop(event.thread, event.address);
        for (ThreadId other = 0; !dropped && other < held_.size(); ++other)
            dropped = drop(other, event.address);
    }
}

bool HeldLocks::drop(ThreadId thread, std::uint64_t lock) {
    std::vector<EventIndex>& held = held_[thread];
    const auto taken =
        std::find_if(held.rbegin(), held.rend(), [&](EventIndex index) { return trace_.event(index).address == lock; });
    if (taken == held.rend())
        return false;
    held.erase(std::next(taken).base());
    return true;
}

} // namespace unravel::replay
