#include "gui/timeline/markers.hpp"

#include <QPainter>
#include <QPainterPath>
#include <cmath>

namespace unravel::gui {

void draw_marker(QPainter& painter, const Theme& theme, const trace::Site& site, const QPointF& centre, double radius) {
    using trace::Kind;
    const QColor colour = theme.of(site);
    const auto at = [&](double x, double y) { return centre + radius * QPointF(x, y); };
    painter.setPen(QPen(colour, std::min(radius / 3, 2.0)));
    painter.setBrush(site.attempt == trace::Attempt::Done ? colour : theme.paper);
    if (site.attempt == trace::Attempt::Blocked || site.kind == Kind::Assert || site.kind == Kind::Crash) {
        painter.setPen(QPen(colour, radius / 2, Qt::SolidLine, Qt::RoundCap));
        painter.drawLine(at(-1, -1), at(1, 1));
        painter.drawLine(at(-1, 1), at(1, -1));
    } else if (site.kind == Kind::Read) {
        painter.setBrush(theme.paper);
        painter.drawEllipse(centre, radius, radius);
    } else if (site.kind == Kind::Write) {
        painter.setBrush(site.buffered ? theme.paper : colour);
        painter.drawRect(QRectF(at(-0.85, -0.85), at(0.85, 0.85)));
    } else if (site.kind == Kind::Flush) {
        painter.drawPolygon(QPolygonF({at(-0.85, -1), at(0.85, -1), at(0.85, 0.2), at(0, 1.1), at(-0.85, 0.2)}));
    } else if (site.kind == Kind::Rmw) {
        painter.drawPolygon(QPolygonF({at(0, -1.15), at(1.15, 0), at(0, 1.15), at(-1.15, 0)}));
    } else if (trace::is_synchronisation(site.kind)) {
        // Down takes, and up gives back.
        const double tip = site.kind == Kind::Lock || site.kind == Kind::SemWait || site.kind == Kind::Wait ? 1 : -1;
        painter.drawPolygon(QPolygonF({at(-1, -tip), at(1, -tip), at(0, tip)}));
    } else if (site.kind == Kind::Request || site.kind == Kind::Enter || site.kind == Kind::Leave) {
        const double tip = site.kind == Kind::Leave ? -1 : 1;
        painter.setBrush(site.kind == Kind::Request ? theme.paper : colour);
        painter.drawPolygon(QPolygonF({at(-0.7 * tip, -1), at(-0.7 * tip, 1), at(tip, 0)}));
    } else if (site.kind == Kind::Fence) {
        painter.drawRect(QRectF(at(-0.2, -1.4), at(0.2, 1.4)));
    } else {
        painter.setPen(Qt::NoPen);
        painter.drawEllipse(centre, radius * 0.6, radius * 0.6);
    }
}

void draw_preemption(QPainter& painter, const Theme& theme, const QPointF& centre) {
    painter.setPen(Qt::NoPen);
    painter.setBrush(theme.paper);
    painter.drawEllipse(centre, 7, 8);
    painter.setBrush(theme.ink);
    painter.drawPolygon(
        QPolygonF({{3, -8}, {-5, 1.5}, {-0.8, 1.5}, {-3, 8}, {5, -1.5}, {0.8, -1.5}}).translated(centre));
}

void draw_race_badge(QPainter& painter, const Theme& theme, const QPointF& centre) {
    painter.setPen(Qt::NoPen);
    painter.setBrush(theme.bad);
    painter.drawEllipse(centre, 5, 5);
    painter.setPen(QPen(theme.paper, 1.6, Qt::SolidLine, Qt::RoundCap));
    painter.drawLine(centre + QPointF(0, -2.8), centre + QPointF(0, 0.3));
    painter.drawPoint(centre + QPointF(0, 2.8));
}

void draw_arrow(QPainter& painter, const QPointF& from, const QPointF& to, double clearance, double bend) {
    const auto unit = [](const QPointF& vector) { return vector / std::max(std::hypot(vector.x(), vector.y()), 1e-6); };
    const auto normal = [](const QPointF& vector) { return QPointF(vector.y(), -vector.x()); };
    const QPointF control = (from + to) / 2 + bend * normal(unit(to - from));
    const QPointF heading = unit(to - control);
    const QPointF tip = to - clearance * heading;
    QPainterPath path(from + clearance * unit(control - from));
    path.quadTo(control, tip - 5 * heading);
    const QPen pen = painter.pen();
    painter.strokePath(path, pen);
    painter.setBrush(pen.color());
    painter.setPen(Qt::NoPen);
    painter.drawPolygon(
        QPolygonF({tip, tip - 8 * heading + 3.5 * normal(heading), tip - 8 * heading - 3.5 * normal(heading)}));
    painter.setPen(pen);
}

} // namespace unravel::gui
