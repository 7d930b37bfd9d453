#include "replay/search/max_stall.hpp"

#include <algorithm>
#include <fmt/format.h>

namespace unravel::replay {
namespace {

constexpr double nanoseconds_in_a_second = 1e9;

} // namespace

std::int64_t max_stall_ns(double seconds) {
    // Some thirty years, which is still far from overflowing.
    constexpr double as_good_as_infinite = 1e9;
    if (seconds >= as_good_as_infinite)
        return 0;
    return std::max<std::int64_t>(static_cast<std::int64_t>(seconds * nanoseconds_in_a_second), 1);
}

double max_stall_seconds(const trace::Rules& rules) {
    return rules.max_stall_ns <= 1 ? 0 : static_cast<double>(rules.max_stall_ns) / nanoseconds_in_a_second;
}

std::string stall_assumption(const trace::Rules& rules) {
    return fmt::format("threads that could run are held back for at most {:g} s (--max-stall), so a longer timeout "
                       "fires only when nothing else can happen",
                       max_stall_seconds(rules));
}

} // namespace unravel::replay
