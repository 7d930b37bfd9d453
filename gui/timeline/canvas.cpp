#include "gui/timeline/canvas.hpp"

namespace unravel::gui {

Canvas::Canvas(QPainter& target, const Scene& shown)
    : painter(target), scene(shown), geometry(shown.geometry), trace(shown.trace()), area(geometry.area()),
      font_(target.font()), bold_(in_bold(font_)), metrics_(font_), bold_metrics_(bold_) {}

void Canvas::for_each_row(const std::function<void(ThreadId, const QRectF&)>& paint) {
    const auto paint_rows = [&](std::size_t first, std::size_t end) {
        painter.save();
        const QRectF window = geometry.window_of(first);
        painter.setClipRect(QRectF(0, window.top(), window.right(), window.height()), Qt::IntersectClip);
        for (std::size_t row = first; row < end && geometry.row(row).top() < area.bottom(); ++row)
            paint(scene.rows[row], geometry.row(row));
        painter.restore();
    };
    paint_rows(0, geometry.pinned());
    paint_rows(geometry.pinned() + static_cast<std::size_t>(geometry.row_scroll() / geometry.row_height()),
               scene.rows.size());
}

EventIndex Canvas::skip(EventIndex index, double pixels) const {
    const auto columns = static_cast<std::size_t>(std::max(pixels / geometry.column(), 1.0));
    return scene.columns.event(scene.columns.count_before(index + 1) - 1 + columns);
}

bool Canvas::is_in_view(EventIndex index) const {
    const auto row = scene.row_of(trace.event(index).thread);
    return row && geometry.window_of(*row).adjusted(0, 1, 0, -1).contains(scene.centre_of(index));
}

double Canvas::width_of(const QString& text, bool bold) const {
    return (bold ? bold_metrics_ : metrics_).horizontalAdvance(text);
}

void Canvas::draw_text(const QRectF& box, int alignment, const QString& text, const QColor& colour, bool bold) {
    painter.setFont(bold ? bold_ : font_);
    painter.setPen(colour);
    painter.drawText(box, alignment | Qt::AlignVCenter | Qt::TextDontClip,
                     (bold ? bold_metrics_ : metrics_).elidedText(text, Qt::ElideMiddle, box.width() + 1));
}

void Canvas::draw_tag(QPointF centre, const QString& text, const QColor& plate) {
    QRectF box(0, 0, std::min(width_of(text, true) + 2 * padding, area.width()), line_height() + 2);
    box.moveCenter(centre);
    box.moveLeft(std::max(std::min(box.left(), area.right() - box.width() - 2), area.left()));
    painter.setPen(Qt::NoPen);
    painter.setBrush(plate);
    painter.drawRoundedRect(box, 4, 4);
    draw_text(box.adjusted(padding, 0, -padding, 0), Qt::AlignHCenter, text, theme.paper, true);
}

void paint_timeline(QPainter& painter, const Scene& scene) {
    Canvas canvas(painter, scene);
    const QRectF whole(QPointF(), canvas.area.bottomRight());
    painter.save();
    painter.setClipRect(whole);
    painter.fillRect(whole, canvas.theme.paper);
    paint_headers(canvas);
    if (!scene.is_empty()) {
        painter.setClipRect(canvas.area);
        painter.setRenderHint(QPainter::Antialiasing, scene.geometry.column() >= Canvas::finest_detail);
        paint_bands(canvas);
        paint_links(canvas);
        paint_events(canvas);
        painter.setRenderHint(QPainter::Antialiasing);
        paint_overlays(canvas);
        painter.setClipRect(whole);
    }
    paint_ruler(canvas);
    painter.restore();
}

} // namespace unravel::gui
