#pragma once

#include "gui/model/workbench.hpp"
#include "gui/timeline/drag_controller.hpp"

#include <QAbstractScrollArea>

namespace unravel::gui {

/// One lane for each thread. A click moves the cursor, and dragging an event reorders the run.
class TimelineView : public QAbstractScrollArea {
    Q_OBJECT

public:
    explicit TimelineView(Workbench& bench);

    /// Around the pointer if it is over the timeline, and else around the cursor.
    void zoom(double factor);
    void zoom_at(double factor, double x);
    /// By a share of the view's width.
    void pan(double share);
    void centre_on(double position);
    void focus_cursor();
    void show_everything();
    /// Picks up the event at the cursor for the arrow keys, or drops it.
    void toggle_carrying();

    const Scene& scene() const { return scene_; }
    DragController& drag() { return drag_; }
    QSize sizeHint() const override { return {900, 280}; }
    QSize minimumSizeHint() const override { return {200, 90}; }

Q_SIGNALS:
    void view_changed();

protected:
    void paintEvent(QPaintEvent* event) override;
    void resizeEvent(QResizeEvent* event) override;
    void mousePressEvent(QMouseEvent* event) override;
    void mouseMoveEvent(QMouseEvent* event) override;
    void mouseReleaseEvent(QMouseEvent* event) override;
    void mouseDoubleClickEvent(QMouseEvent* event) override;
    void wheelEvent(QWheelEvent* event) override;
    void keyPressEvent(QKeyEvent* event) override;
    bool viewportEvent(QEvent* event) override;
    void scrollContentsBy(int dx, int dy) override;

private:
    struct Press {
        QPointF at;
        std::optional<EventIndex> event; ///< With none, the drag pans.
        bool has_dragged = false;        ///< So that a drag which Esc has ended does not start again.
    };

    void show_variant();
    void show_selection();
    void follow_cursor();
    void frame_explanation();
    void pin_the_culprits();
    void fit_size();
    void moved();
    void moved_by_user();
    void drag_to(double x);
    void change_lane(int rows);

    Workbench& bench_;
    Session& session_;
    Scene scene_;
    DragController drag_{scene_, bench_.lab};
    std::optional<Press> press_;
    double widest_title_ = 0;
    bool follows_explanation_ = false; ///< The user has not moved the view, so a resize frames it anew.
    bool sets_scroll_bar_ = false;
};

} // namespace unravel::gui
