// The schedules near that of an old trace, for a program that may have changed since.
#pragma once

#include "replay/schedule/script.hpp"

#include <map>

namespace unravel::replay {

class Neighbourhood {
public:
    /// The trace must outlive it.
    explicit Neighbourhood(const Trace& old) : old_(old) {}

    /// Variables move when a program changes. A run of the new one shows where they are now.
    void learn_addresses(const Trace& run);

    /// Run 1 is the old schedule itself. The others follow a part of it, with small changes, and go on at random.
    void plan(RunPlan& plan) const;

private:
    const Trace& old_;
    std::map<std::string, std::uint64_t> addresses_; ///< In the new program, by name.
    Script script_;
};

} // namespace unravel::replay
