// Says why a search gave up its snapshots, and took a process for each run.
#pragma once

#include "recorder/protocol/state_graph.hpp"
#include "replay/vocabulary.hpp"

namespace unravel::replay {

/// As "openat", or "number 999" if the kernel's headers had no name for it.
std::string system_call_name(int number);

/// The first event on a descriptor after the first thread was created, in words. Empty if there is none.
std::string first_use_of_descriptor(const Trace& trace);

/// A clause that follows "because". A hook makes several system calls of its own for one of the program's, so a use of
/// a descriptor says more than the number does.
std::string obstacle_to_snapshots(protocol::Halt halt, int system_call, const std::string& use_of_descriptor);

} // namespace unravel::replay
