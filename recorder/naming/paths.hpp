// Names for the objects of a run.
//
// An object goes by the shortest path from a variable: `session->hung_up`, `hall[4].state`. A path counts only if each
// pointer on it never pointed anywhere else, and did point there
// all the while that threads shared the object, since `top->next` would otherwise mean another node at each event. Any
// other object goes by its type and a number, as `Node#3`, and paths go on from there. No two objects share a name.
#pragma once

#include "recorder/naming/memory_map.hpp"

namespace unravel::recorder {

/// Names every piece that has a type. A variable that has no name yet gets its own.
void name_pieces(MemoryMap& map, RunSymbols& symbols);

} // namespace unravel::recorder
