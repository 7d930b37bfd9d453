#pragma once

#include "gui/model/run.hpp"

#include <QRectF>

namespace unravel::gui {

/// Where things are in the timeline. Event i takes the column from position i to i + 1, and each thread has a lane.
class Geometry {
public:
    static constexpr double ruler_height = 24;
    /// A column this wide has room for its label.
    static constexpr double comfortable_column = 64;

    void set_content(std::size_t events, std::size_t lanes);
    void set_size(QSizeF size, double header_width);

    /// Keeps what is at `x` in its place.
    void zoom(double factor, double x);
    void pan(double pixels) { scroll_to(first_ + pixels / column_); }
    void scroll_to(double position);
    void scroll_lanes_to(double pixels);
    /// Shows these events, and those around them if there is room.
    void frame(EventIndex first, EventIndex last);
    /// Scrolls no further than it takes.
    void reveal(EventIndex index, ThreadId thread);

    double column() const { return column_; }
    double first() const { return first_; }
    double visible_columns() const { return area().width() / column_; }
    double total_columns() const;
    /// The events in view are [first_visible, end_visible).
    EventIndex first_visible() const { return static_cast<EventIndex>(first_); }
    EventIndex end_visible() const;
    double lane_height() const;
    double lane_scroll() const { return lane_scroll_; }
    double lanes_height() const { return lane_height() * static_cast<double>(lanes_); }

    /// The part right of the threads' names and under the ruler.
    QRectF area() const;
    QRectF lane(ThreadId thread) const;
    double left_of(EventIndex index) const { return area().left() + (static_cast<double>(index) - first_) * column_; }
    QPointF centre_of(EventIndex index, ThreadId thread) const;

    double position_at(double x) const { return first_ + (x - area().left()) / column_; }
    /// The nearest event. There must be one.
    EventIndex event_at(double x) const;
    /// The nearest gap: gap i is right before event i.
    EventIndex gap_at(double x) const;
    std::optional<ThreadId> lane_at(double y) const;

private:
    void set_column(double pixels);

    std::size_t events_ = 0;
    std::size_t lanes_ = 0;
    QSizeF size_{800, 300};
    double header_width_ = 0;
    double first_ = 0;
    double column_ = comfortable_column;
    double lane_scroll_ = 0;
};

} // namespace unravel::gui
