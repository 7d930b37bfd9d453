#include "recorder/runtime/ordering/ordinary_turn.hpp"

#include "recorder/runtime/ordering/private_memory.hpp"
#include "recorder/runtime/ordering/runner.hpp"
#include "recorder/runtime/system/session.hpp"

namespace unravel::runtime {

bool take_ordinary_turn(Thread& self) {
    const Operation& operation = self.operation;
    const Address address = operation.address;
    if (!trace::is_access(operation.kind) || address == 0 || operation.source != 0 || operation.cancellable ||
        operation.ready != nullptr || address % shadow::line_size + operation.size > shadow::line_size ||
        self.spin.iterations() > 0 || self.spin.switch_hint() == SpinDetector::SwitchHint::Yield ||
        self.atomic_depth > 0)
        return false;
    __builtin_prefetch(pointer_to(address));
    __builtin_prefetch(&stripe_of(address), 1);
    Runner& runner = runner_of(self);
    if (runner.pure_iterations.load(std::memory_order_relaxed) != 0 || session.ended() ||
        (session.skips_private && !needs_no_claim(self, address)))
        return false;
    runner.stripes.lock_only(address);
    if (region_owner.load() != nullptr) {
        runner.stripes.unlock();
        return false;
    }
    ++self.accesses;
    return true;
}

void commit_ordinary_turn(Thread& thread) {
    runner_of(thread).stripes.publish_and_unlock_only(thread.log);
}

} // namespace unravel::runtime
