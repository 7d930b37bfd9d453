// Notices the program's own stores that have no hook, such as gcc's of a struct that a function returns. Each stretch
// of code between two states is run once with a trap on every write.
#pragma once

#include "recorder/runtime/core/system.hpp"

#include <ucontext.h>

namespace unravel::runtime {

/// True the first time that it is asked about these two places.
bool needs_audit(Address from_pc, Address to_pc);
void begin_audit();
void end_audit();

/// For the guard, after a page has been made writable, and after a trap. The second returns whether it was ours.
void audit_write(Address address, ucontext_t& context);
bool audit_trap(ucontext_t& context);

} // namespace unravel::runtime
