// Lists every access that a fiber makes to some memory, whatever code makes it.
//
// The memory is made inaccessible. An instruction that faults on it gets its page for one single step. That takes some
// tens of microseconds, so it is only for short stretches of code.
#pragma once

#include "recorder/protocol/addresses.hpp"
#include "recorder/runtime/processor/signal_context.hpp"

#include <span>

namespace unravel::runtime {

struct WatchedAccess {
    Address pc;
    Address address;         ///< Its first byte in the page that faulted.
    protocol::Range changed; ///< Around the bytes of that page that it changed. Empty if there are none.
    Address caller;          ///< The return address of the call that the innermost instrumented function is making.
};

/// These two add to what the next watch covers. The first takes only what a snapshot protects.
void watch_memory(protocol::Range range);
void watch_stack(protocol::Range range);

/// It does not step through accesses to `announced`, which may be very many, but leaves their pages open.
void begin_watch(std::array<protocol::Range, 2> announced);

struct Watched {
    std::span<const WatchedAccess> accesses;
    bool is_whole = true; ///< Otherwise there were too many, and the rest were not seen.
};
Watched end_watch();

// For the signal handler. Each returns whether the signal was its own.
bool handle_watch_fault(Address address, processor::SignalContext context, bool is_in_handler);
bool handle_watch_trap(processor::SignalContext context);

} // namespace unravel::runtime
