// What lies over the events: the failure, races, marks, and a drag.
#include "gui/model/text.hpp"
#include "gui/timeline/canvas.hpp"
#include "gui/timeline/markers.hpp"
#include "replay/inspect/describe.hpp"

namespace unravel::gui {

namespace {

/// Joins the lanes of the threads that are inside together.
void paint_overlap(Canvas& canvas) {
    const Scene& scene = canvas.scene;
    const std::set<EventIndex>& clashes = scene.run->lanes->clashes();
    // A run ends at its first failure, so the last entry that clashes is the one that made the clash.
    if (clashes.empty() || *clashes.rbegin() >= scene.end_visible())
        return;
    QRectF box;
    for (const EventIndex entry : clashes)
        if (const auto row = scene.row_of(canvas.trace.event(entry).thread))
            box |= canvas.geometry.row(*row);
    box.setLeft(canvas.near_x(scene.left_of(*clashes.rbegin())));
    box = box.adjusted(0, 2, 10, -2) & canvas.area.adjusted(-10, -10, 10, 10);
    if (box.isEmpty())
        return;
    canvas.painter.fillRect(box, wash(canvas.theme.bad, 30));
    canvas.painter.setPen(QPen(canvas.theme.bad, 2));
    canvas.painter.setBrush(QBrush(wash(canvas.theme.bad, 70), Qt::BDiagPattern));
    canvas.painter.drawRect(box);
    canvas.draw_tag({canvas.area.right(), std::min(box.top() + canvas.geometry.row_height() - 2, box.bottom())},
                    QObject::tr("both inside"), canvas.theme.bad);
}

void paint_cycle(Canvas& canvas) {
    const auto& cycle = canvas.trace.outcome.cycle;
    if (!cycle)
        return;
    const double left = canvas.near_x(canvas.geometry.left_of(canvas.scene.columns.count_before(cycle->start)));
    const double right = canvas.near_x(canvas.geometry.left_of(canvas.scene.columns.size()));
    const double top = canvas.area.top() + 2;
    const double bottom = std::min(canvas.area.bottom(), canvas.area.top() + canvas.geometry.rows_height()) - 2;
    canvas.painter.fillRect(QRectF(left, top, right - left, bottom - top), wash(canvas.theme.bad, 12));
    canvas.painter.setPen(QPen(canvas.theme.bad, 3));
    for (const auto& [x, inwards] : {std::pair(left, 12.0), std::pair(right, -12.0)})
        canvas.painter.drawPolyline(QPolygonF({{x + inwards, top}, {x, top}, {x, bottom}, {x + inwards, bottom}}));
    if (right > canvas.area.left() && left < canvas.area.right())
        canvas.draw_tag({(std::max(left, canvas.area.left()) + std::min(right, canvas.area.right())) / 2,
                         top + canvas.line_height() / 2 + 1},
                        QObject::tr("repeats for ever"), canvas.theme.bad);
}

void paint_race_badges(Canvas& canvas) {
    if (!canvas.scene.run->races)
        return;
    const std::vector<EventIndex>& events = canvas.scene.run->races->events;
    for (auto at = std::ranges::lower_bound(events, canvas.scene.first_visible());
         at != events.end() && *at < canvas.scene.end_visible();
         at = std::lower_bound(std::next(at), events.end(), canvas.skip(*at, Canvas::finest_detail)))
        if (canvas.is_in_view(*at) && canvas.scene.columns.contains(*at))
            draw_race_badge(canvas.painter, canvas.theme, canvas.scene.centre_of(*at) + QPointF(-12, 3));
}

void paint_marks(Canvas& canvas) {
    const auto draw_line = [&](double x, const QColor& colour) {
        canvas.painter.setPen(QPen(colour, 1.5, Qt::DashLine));
        canvas.painter.drawLine(QPointF(x, canvas.area.top()), QPointF(x, canvas.area.bottom()));
    };
    for (const EventIndex mark : canvas.scene.marks) {
        const double x = canvas.scene.centre_of(mark).x();
        draw_line(x, canvas.theme.cursor);
        canvas.painter.setPen(Qt::NoPen);
        canvas.painter.setBrush(canvas.theme.cursor);
        canvas.painter.drawPolygon(QPolygonF({{0, 0}, {11, 5}, {0, 10}}).translated(x, canvas.area.top()));
    }
    if (const auto parting = canvas.scene.parting)
        draw_line(canvas.near_x(canvas.geometry.left_of(canvas.scene.columns.count_before(*parting))),
                  canvas.theme.faint_ink);
}

void paint_drag(Canvas& canvas, const Drag& drag) {
    const Theme& theme = canvas.theme;
    const QPointF from = canvas.scene.centre_of(drag.event);
    for (const auto& [gap, refusal] : drag.refusals) {
        const QPointF place(canvas.near_x(canvas.geometry.left_of(gap)), from.y());
        const double width = std::clamp(canvas.geometry.column() / 4, 2.0, 8.0);
        if (refusal.isEmpty()) {
            canvas.painter.fillRect(QRectF(place.x() - width / 2, canvas.area.top(), width, canvas.area.height()),
                                    wash(theme.good, 75));
        } else {
            canvas.painter.setPen(QPen(theme.bad, 1.5));
            canvas.painter.drawLine(place + QPointF(-3, -3), place + QPointF(3, 3));
            canvas.painter.drawLine(place + QPointF(-3, 3), place + QPointF(3, -3));
        }
    }
    const auto judged = drag.refusals.find(drag.gap);
    const QString refusal = judged != drag.refusals.end() ? judged->second : QString();
    const QColor colour = judged == drag.refusals.end() ? theme.cursor : refusal.isEmpty() ? theme.good : theme.bad;
    const QPointF to(canvas.near_x(canvas.geometry.left_of(drag.gap)), from.y());
    canvas.painter.setPen(QPen(colour, 3));
    canvas.painter.drawLine(QPointF(to.x(), canvas.area.top()), QPointF(to.x(), canvas.area.bottom()));
    canvas.painter.setPen(QPen(colour, 2, Qt::DashLine));
    canvas.painter.drawLine(from, to);
    draw_marker(canvas.painter, theme, canvas.trace.site(drag.event), to, Canvas::marker_radius + 2);
    const double above = to.y() - 2 * Canvas::marker_radius - canvas.line_height() / 2;
    canvas.draw_tag({to.x(), std::max(above, canvas.area.top() + canvas.line_height())},
                    refusal.isEmpty() ? to_qt(replay::label_of(canvas.trace, drag.event)) : refusal, colour);
}

} // namespace

void paint_overlays(Canvas& canvas) {
    paint_overlap(canvas);
    paint_cycle(canvas);
    paint_race_badges(canvas);
    paint_marks(canvas);
    if (canvas.scene.drag)
        paint_drag(canvas, *canvas.scene.drag);
}

} // namespace unravel::gui
