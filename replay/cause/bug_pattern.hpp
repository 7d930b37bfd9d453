// What kind of bug a lead is.
#pragma once

#include "replay/cause/leads.hpp"
#include "replay/cause/referee.hpp"
#include "replay/search/prober.hpp"

namespace unravel::replay {

struct Classification {
    trace::BugPattern pattern = trace::BugPattern::Order;
    /// Of an atomicity violation: the access that belongs together with one of the pair.
    std::optional<EventIndex> third;
};

/// From the failing run alone, which cannot tell every atomicity violation from an order violation.
Classification classify(const Lead& lead, const Trace& failure);

/// The same, with up to two more runs to tell those apart.
Classification classify_by_trial(const Lead& lead, const Trace& failure, Prober& prober, const Referee& referee);

} // namespace unravel::replay
