#pragma once

#include "gui/timeline/timeline_view.hpp"

#include <QPixmap>

namespace unravel::gui {

/// The whole run in a strip, with a frame around what the timeline shows. A click or a drag moves that frame.
class Minimap : public QWidget {
    Q_OBJECT

public:
    Minimap(Workbench& bench, TimelineView& timeline);

protected:
    void paintEvent(QPaintEvent* event) override;
    void changeEvent(QEvent* event) override;
    void mousePressEvent(QMouseEvent* event) override;
    void mouseMoveEvent(QMouseEvent* event) override;

private:
    void draw_activity();
    double x_of(double position) const;

    TimelineView& timeline_;
    QPixmap activity_; ///< Null when it is out of date.
};

} // namespace unravel::gui
