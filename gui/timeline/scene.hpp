#pragma once

#include "gui/model/lens.hpp"
#include "gui/timeline/geometry.hpp"

#include <map>

namespace unravel::gui {

/// An event on its way to another place.
struct Drag {
    /// Nothing for the two gaps beside the event.
    std::optional<replay::Move> move_to(std::size_t target, const replay::Selection& columns) const;

    EventIndex event = 0;
    std::size_t gap = 0;
    /// For each gap that has been judged, why the event cannot go there. Empty if it can.
    std::map<std::size_t, QString> refusals;
};

/// One run as a timeline shows it.
struct Scene {
    /// The geometry keeps its zoom and position.
    void show(const Variant& shown, const Lens& lens);

    const trace::Trace& trace() const { return run->trace; }
    bool is_empty() const { return columns.size() == 0; }
    std::optional<std::size_t> row_of(ThreadId thread) const;
    double left_of(EventIndex index) const { return geometry.left_of(columns.number_for(index)); }
    /// For a lane that is hidden or scrolled away, at the edge of the view.
    QPointF centre_of(EventIndex index) const;
    /// The events in view are [first_visible, end_visible), less those that are left out.
    EventIndex first_visible() const { return columns.event(geometry.first_visible()); }
    EventIndex end_visible() const { return columns.event(geometry.end_visible()); }
    std::optional<EventIndex> event_under(QPointF point) const;

    RunPointer run;
    replay::Selection columns;
    std::vector<ThreadId> rows;
    std::vector<std::size_t> rows_by_thread; ///< Past the last row for a hidden one.
    Geometry geometry;

    std::optional<EventIndex> cursor;
    std::optional<trace::Cause> pair;
    std::optional<EventIndex> parting; ///< From the run that it is compared with.
    std::vector<EventIndex> changed;
    std::set<EventIndex> marks;
    std::optional<EventIndex> hovered;
    std::optional<Drag> drag;
};

} // namespace unravel::gui
