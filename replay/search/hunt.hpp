// One call for any of the three ways to look for a failure, which always ends with a run to look at.
#pragma once

#include "replay/schedule/replay.hpp"

namespace unravel::replay {

enum class Method : std::uint8_t { Record, Explore, Verify };

const char* name_of(Method method);

struct HuntOptions {
    Method method = Method::Explore;
    std::optional<std::uint64_t> runs; ///< The default is 1,000 to record, and 10,000 to explore.
    std::uint64_t seed = 1;
    /// `total` is 0 where it is not known.
    std::function<void(const std::string& text, std::uint64_t done, std::uint64_t total)> on_progress;
};

struct Hunt {
    Trace trace;                           ///< The failure, if there is one.
    Verdict verdict = Verdict::Unfinished; ///< Of the search as a whole.
    std::string summary;
    std::optional<trace::Findings> findings;
};

Result<Hunt> hunt(Launcher& launcher, const HuntOptions& options, const Control& control);

} // namespace unravel::replay
