#pragma once

#include "gui/timeline/timeline_view.hpp"

namespace unravel::gui {

/// The other run of a comparison, under the timeline and in step with it. The two line up where they part.
class ComparisonView : public QWidget {
    Q_OBJECT

public:
    ComparisonView(Workbench& bench, TimelineView& leader);

    const Scene& scene() const { return scene_; }
    /// Says what the other run is, and how it differs.
    const QString& caption() const { return caption_; }
    double caption_height() const { return fontMetrics().height() + 8; }
    void paint(QPainter& painter) const;

    QSize sizeHint() const override { return leader_.sizeHint(); }
    QSize minimumSizeHint() const override { return leader_.minimumSizeHint(); }

protected:
    void paintEvent(QPaintEvent* event) override;
    void resizeEvent(QResizeEvent* event) override;
    void mousePressEvent(QMouseEvent* event) override;
    void wheelEvent(QWheelEvent* event) override;

private:
    void show_other();
    void follow();

    Workbench& bench_;
    TimelineView& leader_;
    Scene scene_;
    QString caption_;
};

} // namespace unravel::gui
