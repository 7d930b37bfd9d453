// What a thread that is blocked on descriptors waits for.
#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

/// As "descriptor 4" or "descriptor 4 or 7". It is "a descriptor" if the trace does not say.
std::string awaited_descriptors(const Trace& trace, EventIndex wait);

/// The latest event that sent to one of them, drained one or closed one.
std::optional<EventIndex> last_use_of_awaited(const Trace& trace, EventIndex wait);

} // namespace unravel::replay
