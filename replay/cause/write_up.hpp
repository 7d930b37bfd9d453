// Turns the leads of an investigation into a trace that explains itself.
#pragma once

#include "replay/cause/investigation.hpp"

namespace unravel::replay {

/// The prober's best run with a diagnosis. It goes on just far enough to hold the second operation of the likeliest
/// lead, if it can. None if that run does not fail as it did.
std::optional<Trace> write_up(const Investigation& investigation, const Ranking& ranking, Prober& prober,
                              const Referee& referee);

} // namespace unravel::replay
