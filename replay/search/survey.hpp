// Learns from a few runs where the threads of a program compete.
#pragma once

#include "replay/races/races.hpp"
#include "replay/schedule/replay.hpp"

#include <map>
#include <set>

namespace unravel::replay {

class Survey {
public:
    /// `trace` is the run's, and `races` the trace's.
    Result<> add(recorder::RawRun& run, const Trace& trace, const std::vector<Race>& races);

    recorder::Guidance guidance() const;
    std::size_t most_threads() const { return most_threads_; }

private:
    struct SiteFacts {
        std::uint64_t visits = 0;
        bool is_contended = false;
        bool races = false;
    };

    struct ObjectFacts {
        std::vector<std::uint32_t> uses;
        bool races = false;
    };

    std::map<std::uint64_t, SiteFacts> sites_;                               ///< By pc.
    std::map<std::pair<std::uint64_t, std::uint64_t>, ObjectFacts> objects_; ///< By their range.
    std::size_t most_threads_ = 1;
};

} // namespace unravel::replay
