// A call stack in words, with the library's frames folded.
#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

struct StackLevel {
    std::string text;         ///< "bump (count.c:14)", or "the library" for any number of its frames in a row.
    trace::FrameId frame = 0; ///< 0 for the library, and for the "..." that ends a deep stack.
};

/// Innermost first. The library's frames at either end are left out: they start a thread, or do what a line asked for.
std::vector<StackLevel> stack_levels(const Trace& trace, trace::FrameId innermost);

/// "in bump (count.c:14), from worker (count.c:20)". Empty if no frame is the user's.
std::string stack_text(const Trace& trace, trace::FrameId innermost);

} // namespace unravel::replay
