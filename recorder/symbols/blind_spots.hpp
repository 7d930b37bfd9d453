#pragma once

#include "recorder/launcher/raw_run.hpp"
#include "recorder/symbols/symbolizer.hpp"

namespace unravel::recorder {

/// What a run did, or may have done, that no hook saw.
struct BlindSpots {
    std::vector<std::string> places; ///< Each can follow "unravel could not see into".
    bool may_synchronise = false;    ///< One of them has atomic instructions, so it may order the threads.
};

BlindSpots find_blind_spots(const RawRun& run, Symbolizer& symbolizer);

} // namespace unravel::recorder
