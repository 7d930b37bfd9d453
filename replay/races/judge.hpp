// --fail-on-race. The runtime does not look for races, so a run is judged afterwards.
#pragma once

#include "recorder/launcher/launcher.hpp"

namespace unravel::replay {

/// A launcher that keeps to all of the program's rules. If a race is a failure, its traces end at the first
/// certain one.
recorder::Launcher make_launcher(trace::Program program);
/// The same for other rules.
recorder::Launcher under_rules(const recorder::Launcher& launcher, trace::Rules rules);
/// The same with only that one rule changed.
recorder::Launcher failing_on_races(const recorder::Launcher& launcher, bool fails);

} // namespace unravel::replay
