// The lines between events: switches, what saw what, and the deciding pair.
#include "gui/timeline/canvas.hpp"
#include "gui/timeline/markers.hpp"

#include <cmath>

namespace unravel::gui {

namespace {

constexpr double narrowest_linked_column = 14;

void paint_switches(Canvas& canvas) {
    const Scene& scene = canvas.scene;
    if (canvas.geometry.column() < narrowest_linked_column)
        return;
    canvas.painter.setPen(QPen(wash(canvas.theme.ink, 60), 1));
    const std::size_t end = std::min(canvas.geometry.end_visible() + 1, scene.columns.size());
    for (std::size_t column = std::max<std::size_t>(canvas.geometry.first_visible(), 1); column < end; ++column) {
        const QPointF from = scene.centre_of(scene.columns.event(column - 1));
        const QPointF to = scene.centre_of(scene.columns.event(column));
        const double x = canvas.geometry.left_of(column);
        canvas.painter.drawPolyline(QPolygonF({from, {x, from.y()}, {x, to.y()}, to}));
    }
}

void paint_preemptions(Canvas& canvas) {
    const Scene& scene = canvas.scene;
    const auto& preemptions = scene.run->lanes->preemptions();
    const EventIndex end = scene.end_visible();
    const bool is_close = canvas.geometry.column() >= narrowest_linked_column;
    for (auto at = std::ranges::lower_bound(preemptions, scene.first_visible()); at != preemptions.end() && *at < end;
         at = std::lower_bound(std::next(at), preemptions.end(), canvas.skip(*at, Canvas::finest_detail))) {
        if (*at == 0 || !scene.columns.contains(*at))
            continue;
        const double x = scene.left_of(*at);
        const double from = scene.centre_of(*at - 1).y();
        const double to = scene.centre_of(*at).y();
        if (!is_close) {
            canvas.painter.fillRect(QRectF(x, canvas.area.top(), 1, 5), canvas.theme.ink);
            continue;
        }
        // Both lanes are out of view, on one side.
        if (from == to)
            continue;
        canvas.painter.setPen(QPen(wash(canvas.theme.ink, 190), 1.4));
        canvas.painter.drawLine(QPointF(x, from), QPointF(x, to));
        draw_preemption(
            canvas.painter, canvas.theme,
            {x, from + std::copysign(std::min(canvas.geometry.row_height(), std::abs(to - from)) / 2, to - from)});
    }
}

void paint_link(Canvas& canvas, EventIndex index, bool stands_out) {
    const Scene& scene = canvas.scene;
    const auto source = scene.run->details->links.source_of(index);
    if (!source || canvas.trace.site(index).kind == trace::Kind::Flush ||
        !scene.row_of(canvas.trace.event(*source).thread))
        return;
    // Arrows within a thread, or from far away, would bury those that matter.
    if (!stands_out && (canvas.trace.event(*source).thread == canvas.trace.event(index).thread ||
                        !canvas.is_in_view(*source) || !canvas.is_in_view(index) || !scene.columns.contains(*source)))
        return;
    const bool reads = trace::is_access(canvas.trace.site(*source).kind);
    canvas.painter.setPen(QPen(wash(reads ? canvas.theme.read : canvas.theme.synchronisation, stands_out ? 255 : 140),
                               stands_out ? 2 : 1.1, reads ? Qt::SolidLine : Qt::DashLine));
    QPointF from = scene.centre_of(*source);
    from.setX(std::max(from.x(), canvas.area.left() - 20));
    const QPointF to = scene.centre_of(index);
    if (to.x() > canvas.area.left() && to.x() < canvas.area.right() + canvas.area.width())
        draw_arrow(canvas.painter, from, to, Canvas::marker_radius + 2, from.y() == to.y() ? 16 : 0);
}

} // namespace

void paint_links(Canvas& canvas) {
    const Scene& scene = canvas.scene;
    paint_switches(canvas);
    paint_preemptions(canvas);
    if (scene.run->details && canvas.geometry.column() >= narrowest_linked_column) {
        for (std::size_t column = canvas.geometry.first_visible(); column < canvas.geometry.end_visible(); ++column)
            paint_link(canvas, scene.columns.event(column), false);
        for (const auto index : {scene.cursor, scene.hovered})
            if (index)
                paint_link(canvas, *index, true);
    }
    if (!scene.pair)
        return;
    canvas.painter.setPen(QPen(canvas.theme.cause, 3));
    canvas.painter.drawLine(scene.centre_of(scene.pair->first), scene.centre_of(scene.pair->second));
    canvas.painter.setBrush(canvas.theme.cause);
    for (const EventIndex index : {scene.pair->first, scene.pair->second})
        canvas.painter.drawEllipse(scene.centre_of(index), Canvas::marker_radius + 3, Canvas::marker_radius + 3);
}

} // namespace unravel::gui
