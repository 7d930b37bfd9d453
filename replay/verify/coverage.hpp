// What a search of the states has not covered, and what it has assumed, in words.
#pragma once

#include "replay/verify/searched.hpp"

namespace unravel::replay {

// Each gap can follow "because".
std::string why_halted(const Searched& searched, const VerifyOptions& options, const Control& control);
/// Empty if nothing is known to. It runs up to the latest record, to learn the variable's name.
std::string what_grows(const Searched& searched, Launcher& launcher, const Control& control);
std::vector<std::string> gaps_in_coverage(const Searched& searched, const recorder::BlindSpots& spots,
                                          const trace::Rules& rules);
/// Adds the gaps and the blind spots that come of accesses with no hook, and of copies that can tear.
void add_unseen_code(const Searched& searched, Launcher& launcher, recorder::RawRun& run, Verification& result);

std::vector<std::string> assumptions_of(const Searched& searched, const trace::Rules& rules);

} // namespace unravel::replay
