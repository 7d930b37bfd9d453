// The limit on how long a search may hold back threads that could run, as users give it and read of it.
#pragma once

#include "proto/trace.hpp"

namespace unravel::replay {

/// Longer than the sleeps with which programs wrongly order their threads, and shorter than a test's watchdog.
inline constexpr double default_max_stall = 5;

/// From seconds, which may be 0 or infinite, to the form that trace::Rules has.
std::int64_t max_stall_ns(double seconds);
double max_stall_seconds(const trace::Rules& rules);

/// What an ok rests on if the limit has mattered. It can follow "that".
std::string stall_assumption(const trace::Rules& rules);

} // namespace unravel::replay
