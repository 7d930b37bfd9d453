#pragma once

#include "replay/search/prober.hpp"

namespace unravel::replay {

enum class SearchResult : std::uint8_t {
    Improved,
    NoneExists, ///< Every schedule with fewer preemptions was run, and none fails the same way.
    GaveUp,
};

/// Looks for the best run's failure among all schedules with fewer preemptions, those that preempt at the same lines
/// first. This is the preemption bounding of CHESS (Musuvathi and Qadeer, PLDI 2007).
SearchResult search_with_fewer_preemptions(Prober& prober);

} // namespace unravel::replay
