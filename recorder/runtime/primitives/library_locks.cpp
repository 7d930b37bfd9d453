#include "recorder/runtime/primitives/library_locks.hpp"

#include "recorder/runtime/primitives/list.hpp"

#include <mutex>

namespace unravel::runtime {
namespace {

struct Holding {
    const void* object;
    std::uint64_t thread;
};

constinit SpinLock lock;
UNRAVEL_SNAPSHOT_DATA constinit List<Holding> holdings; ///< One for each level of recursion.

Holding* find_holding(const Thread& self) {
    return holdings.find([&](const Holding& holding) { return holding.object == self.operation.argument; });
}

std::uint32_t holder(const Thread& self) {
    const std::lock_guard guard(lock);
    const Holding* holding = find_holding(self);
    return holding != nullptr && holding->thread != self.number ? static_cast<std::uint32_t>(holding->thread)
                                                                : trace::no_thread;
}

} // namespace

Operation outside_library_lock(const void* object, Kind kind, Address key, Address pc) {
    return {.kind = kind,
            .pc = pc,
            .address = key,
            .ready = [](const Thread& self) { return holder(self) == trace::no_thread; },
            .holder = holder,
            .argument = const_cast<void*>(object)};
}

bool take_library_lock(const void* object, Address key, const Wait& wait, Address pc) {
    Operation take = outside_library_lock(object, Kind::Lock, key, pc);
    take.apply = [](Thread& self) {
        if (!succeeded(self))
            return;
        const std::lock_guard guard(lock);
        holdings.add({self.operation.argument, self.number});
        ++self.held_locks;
    };
    return submit_waiting(take, wait) == 0;
}

void release_library_lock(const void* object, Address key, Address pc) {
    announce({.kind = Kind::Unlock,
              .pc = pc,
              .address = key,
              .apply =
                  [](Thread& self) {
                      const std::lock_guard guard(lock);
                      if (Holding* holding = find_holding(self))
                          holdings.remove(holding);
                      self.held_locks -= std::min(self.held_locks, 1U);
                  },
              .argument = const_cast<void*>(object)});
}

} // namespace unravel::runtime
