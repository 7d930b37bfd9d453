// Finds the two operations whose order decides a failure, by comparing runs that fail with runs that pass.
// docs/bisect.md describes the method.
#pragma once

#include "replay/cause/leads.hpp"
#include "replay/search/prober.hpp"

namespace unravel::replay {

struct Diagnosed {
    /// The prober's best run, perhaps a little longer, with its diagnosis. None if no order stands out.
    std::optional<Trace> trace;
    std::optional<Trace> twin; ///< It has the other order, and gets past the failure.
    TwinKind twin_kind = TwinKind::Swapped;
    bool saw_a_pass = false;
    /// The event of the best run after which the default schedule fails too.
    std::optional<EventIndex> point_of_no_return;
};

/// It spends the prober's budget. Once that is spent or the prober is stopped, it takes a few more runs to write down
/// what is known.
Diagnosed diagnose(Prober& prober);

} // namespace unravel::replay
