#include "gui/timeline/markers.hpp"

#include <QPainter>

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
        painter.drawRect(QRectF(at(-0.85, -0.85), at(0.85, 0.85)));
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

} // namespace unravel::gui
