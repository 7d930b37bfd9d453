// Notices the program's own stores that have no hook, such as gcc's of a struct that a function returns. Each stretch
// of code between two states is run once with a trap on every write.
#pragma once

#include "recorder/runtime/system/kernel.hpp"

namespace unravel::runtime {

/// True the first time that it is asked about these two places.
bool needs_audit(Address from_pc, Address to_pc);
void begin_audit();
void end_audit();

} // namespace unravel::runtime
