#pragma once

#include "gui/timeline/timeline_painter.hpp"

#include <QAbstractScrollArea>

namespace unravel::gui {

/// One lane for each thread. A click moves the cursor, and dragging an event reorders the run.
class TimelineView : public QAbstractScrollArea {
    Q_OBJECT

public:
    explicit TimelineView(Session& session);

    /// Around the pointer if it is over the timeline, and else around the cursor.
    void zoom(double factor);
    /// By a share of the view's width.
    void pan(double share);
    void focus_cursor();
    void show_everything();
    /// Returns whether there was a drag to give up.
    bool cancel_drag();

    const Geometry& layout() const { return geometry_; }
    QSize sizeHint() const override;

Q_SIGNALS:
    void view_changed();

protected:
    void paintEvent(QPaintEvent* event) override;
    void resizeEvent(QResizeEvent* event) override;
    void mousePressEvent(QMouseEvent* event) override;
    void mouseMoveEvent(QMouseEvent* event) override;
    void mouseReleaseEvent(QMouseEvent* event) override;
    void wheelEvent(QWheelEvent* event) override;
    void keyPressEvent(QKeyEvent* event) override;
    bool viewportEvent(QEvent* event) override;
    void scrollContentsBy(int dx, int dy) override;

private:
    struct Press {
        QPointF at;
        std::optional<EventIndex> event; ///< With none, the drag pans.
    };

    void show_variant();
    void frame_explanation();
    void fit_size();
    void moved();
    void drag_to(double x);
    std::optional<EventIndex> event_under(QPointF point) const;
    double scroll_units_per_column() const;

    Session& session_;
    Geometry geometry_;
    std::optional<Press> press_;
    std::optional<Drag> drag_;
    bool follows_explanation_ = false; ///< The user has not moved the view, so a resize frames it anew.
    bool sets_scroll_bars_ = false;
};

} // namespace unravel::gui
