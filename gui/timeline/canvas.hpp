#pragma once

#include "gui/timeline/scene.hpp"
#include "gui/views/theme.hpp"

#include <QFontMetricsF>
#include <QPainter>

namespace unravel::gui {

/// What the layers of a timeline paint with. Their cost follows the pixels, not the events: whatever is narrower than
/// `finest_detail` merges with its neighbours.
class Canvas {
public:
    static constexpr double finest_detail = 3;
    static constexpr double marker_radius = 6;
    static constexpr double padding = 6;

    Canvas(QPainter& target, const Scene& shown);

    /// With the painter clipped to where that row shows.
    void for_each_row(const std::function<void(ThreadId thread, const QRectF& lane)>& paint);
    double near_x(double x) const { return std::clamp(x, area.left() - 1e4, area.right() + 1e4); }
    /// The first event that is at least `pixels` to the right of this one, or in the next column if that is further.
    EventIndex skip(EventIndex index, double pixels) const;
    bool is_in_view(EventIndex index) const;

    double width_of(const QString& text, bool bold = false) const;
    double line_height() const { return metrics_.height(); }
    void draw_text(const QRectF& box, int alignment, const QString& text, const QColor& colour, bool bold = false);
    /// Text on a plate, kept inside the view.
    void draw_tag(QPointF centre, const QString& text, const QColor& plate);

    QPainter& painter;
    const Scene& scene;
    const Geometry& geometry;
    const trace::Trace& trace;
    const Theme theme;
    const QRectF area;

private:
    QFont font_;
    QFont bold_;
    QFontMetricsF metrics_;
    QFontMetricsF bold_metrics_;
};

// The layers, from the back.
void paint_headers(Canvas& canvas);
void paint_bands(Canvas& canvas);
void paint_links(Canvas& canvas);
void paint_events(Canvas& canvas);
void paint_overlays(Canvas& canvas);
void paint_ruler(Canvas& canvas);

void paint_timeline(QPainter& painter, const Scene& scene);

} // namespace unravel::gui
