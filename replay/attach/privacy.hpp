// What a trace gives away, and leaving that out.
#pragma once

#include "replay/vocabulary.hpp"

namespace unravel::replay {

struct PrivateMatter {
    const char* name; ///< "source", "values", "input", "output", "arguments" or "paths".
    bool trace::Omissions::*omitted;
    std::string contents; ///< What the trace holds of it, in words. Empty if nothing.
};

std::vector<PrivateMatter> private_matter_in(const Trace& trace);

/// It notes in the trace what is gone.
void leave_out(Trace& trace, const trace::Omissions& omissions);

} // namespace unravel::replay
