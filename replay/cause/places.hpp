// Numbers for lines, operations and threads that are the same in every run of a program. A trace's own are not.
#pragma once

#include "replay/cause/orderings.hpp"

#include <map>
#include <set>

namespace unravel::replay {

using LineId = std::uint32_t;
using PlaceId = std::uint32_t;

/// What was done, and on which line.
struct Place {
    LineId line = 0;
    Kind kind = Kind::Read;
    Attempt attempt = Attempt::Done;
    bool atomic = false;

    auto operator<=>(const Place&) const = default;
};

/// The one line of a lock wrapper or an accessor stands for all its callers, and says nothing about a bug. So an
/// operation there has the line of its caller.
class Places {
public:
    /// Looks for such functions in a run. Show it every run that it is to learn from before asking it anything.
    void learn_wrappers(const Trace& trace, const std::vector<Ordering>& orderings);

    /// The frame whose line names an operation. With `even_if_called_once` it passes any function that does nothing
    /// else, though its line would tell the place well enough.
    trace::FrameId naming_frame(const Trace& trace, const Site& site, bool even_if_called_once = false) const;

    const Place& operator[](PlaceId id) const { return places_[id]; }
    /// The file and the line, for an order that does not depend on the run.
    const std::pair<std::string, std::uint32_t>& source_of(PlaceId id) const { return lines_[places_[id].line]; }

    /// The numbers for one trace, which must outlive this.
    class Index {
    public:
        Index(Places& places, const Trace& trace);

        PlaceId place(EventIndex index) const;
        LineId line(EventIndex index) const { return places_[place(index)].line; }
        /// Equal for threads with the same spawn path.
        std::uint32_t thread(EventIndex index) const { return threads_[trace_.event(index).thread]; }

    private:
        const Places& places_;
        const Trace& trace_;
        std::vector<PlaceId> by_site_;
        std::vector<PlaceId> as_read_; ///< For a read-modify-write that changed nothing.
        std::vector<std::uint32_t> threads_;
    };

private:
    using Function = std::tuple<std::string, std::string, std::uint32_t>;

    /// What a function and its callees do to contended memory, or else to locks and the like.
    struct Conduct {
        std::set<std::pair<std::uint32_t, Kind>> operations; ///< By the function's own line.
        std::set<std::pair<std::string, std::uint32_t>> callers;
        bool is_wrapper = false;
    };

    PlaceId intern(const Trace& trace, const Site& site, Kind kind);

    std::map<std::pair<Function, bool>, Conduct> conduct_; ///< The flag is set for synchronisation.
    std::map<std::pair<std::string, std::uint32_t>, LineId> line_ids_;
    std::vector<std::pair<std::string, std::uint32_t>> lines_;
    std::map<Place, PlaceId> place_ids_;
    std::vector<Place> places_;
    std::map<std::pair<std::uint32_t, std::uint32_t>, std::uint32_t> spawn_paths_; ///< By parent and ordinal.
};

} // namespace unravel::replay
