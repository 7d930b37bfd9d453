// Which of the leads to believe, and how far.
#pragma once

#include "replay/cause/leads.hpp"

namespace unravel::replay {

struct Ranking {
    std::vector<const Lead*> leads; ///< The likeliest first. Empty if none is worth naming.
    bool sure = false;
};

Ranking rank(const std::vector<Lead>& leads, const Trial& failure, const Places& places);

/// How much the evidence says for a lead, with the most first. Scores are compared only within one standing.
enum class Standing : std::uint8_t {
    Convincing, ///< It tells the failing runs from the passing ones by itself, or it breaks a guard.
    Suspicious, ///< Every failing run has it, and it has the shape of a bug.
    Necessary,  ///< Every failing run has it.
    Circumstantial,
};

Standing standing_of(const Lead& lead);

} // namespace unravel::replay
