#pragma once

#include "recorder/launcher/raw_run.hpp"
#include "recorder/symbols/symbolizer.hpp"

namespace unravel::recorder {

/// What a run did, or may have done, that no hook saw.
struct BlindSpots {
    std::vector<std::string> places; ///< Each can follow "unravel could not see into".
    /// One of them may order the threads. Any library can, since on x86 a plain store releases.
    bool may_synchronise = false;
    bool has_atomics = false; ///< One of them has atomic instructions, and so nearly surely does.
};

BlindSpots find_blind_spots(const RawRun& run, Symbolizer& symbolizer);

} // namespace unravel::recorder
