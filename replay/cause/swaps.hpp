// The schedules that put an ordering the other way round.
#pragma once

#include "replay/cause/trial.hpp"
#include "replay/schedule/script.hpp"

namespace unravel::replay {

struct Swap {
    Script script;
    Cause pair;              ///< The events that it swaps.
    std::size_t carried = 0; ///< How many events had to move ahead with the second.
};

/// All else keeps its order, as far as that fits. Under C11 a stale load sees the latest store instead.
std::optional<Swap> swap_in_place(const Trace& trace, const Ordering& ordering);

/// In a loop the second's thread may strike again before the first's goes on. This puts all of those strikes first.
/// None if there is only the one.
std::optional<Swap> swap_past_repeats(const Trace& trace, const Ordering& ordering);

/// The default schedule takes over after the swap, since the rest of the old one may make the same mistake again.
std::optional<Swap> swap_then_default(const Trace& trace, const Ordering& ordering);

/// The second's thread goes on for as long as it can before the first comes, since it may have more to do there.
std::optional<Swap> swap_and_run_on(const Trace& trace, const Ordering& ordering);

/// A script counts steps. If a swap makes a thread take a few more or fewer, as when a loop need not retry, its later
/// switches come at other lines. Given the run that the swap led to, this puts them back. None if none had slipped.
std::optional<Script> realigned(const Trial& before, const Swap& swap, const Trial& after);

/// Whether in `after` the pair's second has happened, and its first later or not at all. The threads may have taken
/// other paths, so an event is known by how often its thread had been at that line and address.
bool is_swapped(const Trial& before, const Cause& pair, const Trial& after);

} // namespace unravel::replay
