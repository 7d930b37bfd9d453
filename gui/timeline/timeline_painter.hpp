#pragma once

#include "gui/model/session.hpp"
#include "gui/timeline/geometry.hpp"

class QPainter;

namespace unravel::gui {

/// An event on its way to another place.
struct Drag {
    EventIndex event = 0;
    EventIndex gap = 0;
    QString refusal; ///< Why it cannot go there, if that is known.

    /// Nothing while the event is where it was.
    std::optional<replay::Move> move() const;
};

/// The cost follows the pixels, not the events: whatever is narrower than three pixels merges with its neighbours.
void paint_timeline(QPainter& painter, const Geometry& geometry, const Variant& variant,
                    const std::optional<Drag>& drag);

} // namespace unravel::gui
