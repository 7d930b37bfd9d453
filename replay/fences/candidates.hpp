// The changes to the source that could bear on the failures seen so far.
#pragma once

#include "replay/fences/hitting_set.hpp"
#include "replay/schedule/replay.hpp"

#include <map>

namespace unravel::replay {

/// One change to one line.
struct Advice {
    using Change = protocol::Amendment::Change;

    std::string file;
    std::uint32_t line = 0;
    Kind kind = Kind::Read; ///< Of the operation on that line.
    Change change = Change::Order;
    trace::Order order = trace::Order::SeqCst;
    std::string source; ///< The line's text.

    auto operator<=>(const Advice&) const = default;
};

class Candidates {
public:
    /// Runs the failure again to see what it executes. A line may turn out to have more code than was known.
    Result<> learn_from(const Trace& failure, Launcher& launcher, const Control& control);

    const std::vector<Advice>& all() const { return advice_; }
    /// Weaker orders are cheaper, and an order is cheaper than a fence.
    const std::vector<unsigned>& costs() const { return costs_; }
    std::vector<protocol::Amendment> amendments_for(const IndexSet& chosen) const;

private:
    using Line = std::tuple<std::string, std::uint32_t, Kind>;

    void add_for(const Trace& trace, EventIndex index);

    std::vector<Advice> advice_;
    std::vector<unsigned> costs_;
    std::map<Line, std::set<std::pair<std::uint64_t, std::uint64_t>>> code_; ///< Each a pc and a call site.
};

} // namespace unravel::replay
