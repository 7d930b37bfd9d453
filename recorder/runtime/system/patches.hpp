// Making the changes to a module's code that the launcher has planned.
#pragma once

#include "recorder/protocol/addresses.hpp"
#include "recorder/protocol/patch.hpp"
#include "recorder/runtime/base/types.hpp"

namespace unravel::runtime {

/// No thread may be running the module's code. It is left as it is if it differs from the file that the launcher has
/// read, or if the system lets no code be written.
void apply_patch(const protocol::ModulePatch& patch, Address bias, protocol::Range module);

} // namespace unravel::runtime
