// The table of 'verify', in words.
#pragma once

#include "replay/vocabulary.hpp"

#include <string>
#include <vector>

namespace unravel::replay {

struct Requirement {
    const char* key;  ///< "mutual_exclusion".
    const char* name; ///< "mutual exclusion".
    trace::Finding finding;
    std::string text; ///< "holds", "broken" or "unknown", and perhaps more after a colon.
};

std::vector<Requirement> requirements_of(const trace::Findings& findings);

/// "holds", "broken" or "unknown".
const char* name_of(trace::Finding finding);

} // namespace unravel::replay
