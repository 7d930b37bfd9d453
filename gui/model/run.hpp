#pragma once

#include "replay/explain/explanation.hpp"
#include "replay/inspect/links.hpp"
#include "replay/inspect/loops.hpp"
#include "replay/inspect/variable_history.hpp"
#include "replay/races/races.hpp"

#include <atomic>
#include <memory>

namespace unravel::gui {

using trace::EventIndex;
using trace::ThreadId;

/// What can wait until after the first picture.
struct Details {
    replay::Links links;
    replay::VariableHistory variables;
    std::vector<bool> dependencies; ///< The events that the failure depends on.
};

struct Races {
    std::vector<replay::Race> list;
    std::vector<EventIndex> events; ///< Both of each, ascending.
    std::size_t explained = 0;      ///< How many more there are that the verdict explains.
};

/// A trace with all that the views need of it, worked out once and off the UI thread.
struct Run {
    explicit Run(trace::Trace from);
    Run(const Run&) = delete;
    Run& operator=(const Run&) = delete;

    std::shared_ptr<const Details> work_out_details() const;
    std::shared_ptr<const Races> work_out_races(const std::atomic<bool>* interrupt) const;

    /// The same step of the same thread as an event of another run.
    std::optional<EventIndex> counterpart_of(const Run& other, EventIndex index) const;

    trace::Trace trace;
    replay::Explanation explanation;
    std::unique_ptr<const replay::Lanes> lanes;
    std::vector<replay::Fold> loops;

    // A short trace has these from the start. A long one is given them later, on the UI thread.
    mutable std::shared_ptr<const Details> details;
    mutable std::shared_ptr<const Races> races;
};

using RunPointer = std::shared_ptr<const Run>;

} // namespace unravel::gui
