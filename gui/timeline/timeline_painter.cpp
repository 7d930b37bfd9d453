#include "gui/timeline/timeline_painter.hpp"

#include "gui/model/text.hpp"
#include "gui/timeline/markers.hpp"
#include "replay/inspect/describe.hpp"

#include <QLocale>
#include <QPainter>
#include <array>
#include <cmath>

namespace unravel::gui {
namespace {

constexpr double finest_detail = 3;
constexpr double narrowest_labelled_column = 22;
constexpr double marker_radius = 6;
constexpr double padding = 6;

QString translated(const char* text) {
    return QObject::tr(text);
}

class TimelinePainter {
public:
    TimelinePainter(QPainter& painter, const Geometry& geometry, const Variant& variant)
        : painter_(painter), geometry_(geometry), variant_(variant), run_(*variant.run), trace_(run_.trace),
          metrics_(painter.font()), area_(geometry.area()) {}

    void paint(const std::optional<Drag>& drag) {
        for_each_lane(&TimelinePainter::paint_header);
        painter_.setClipRect(area_);
        painter_.setRenderHint(QPainter::Antialiasing);
        if (trace_.size() > 0) {
            for_each_lane(&TimelinePainter::paint_bands);
            paint_overlap();
            paint_cycle();
            painter_.fillRect(column_of(variant_.cursor), theme_.cursor_wash);
            paint_switches();
            paint_pair();
            for_each_lane(&TimelinePainter::paint_events);
            if (drag)
                paint_drag(*drag);
        }
        painter_.setClipping(false);
        paint_ruler();
    }

private:
    void for_each_lane(void (TimelinePainter::*paint_lane)(ThreadId)) {
        for (ThreadId thread = geometry_.lane_at(area_.top()).value_or(0);
             thread < run_.lanes.size() && geometry_.lane(thread).top() < area_.bottom(); ++thread)
            (this->*paint_lane)(thread);
    }

    /// Kept near the view, since Qt draws nothing for coordinates in the billions.
    double near_x(double x) const { return std::clamp(x, area_.left() - 1e4, area_.right() + 1e4); }

    QPointF centre_of(EventIndex index) const {
        const QPointF centre = geometry_.centre_of(index, trace_.event(index).thread);
        return {near_x(centre.x()), centre.y()};
    }

    QRectF column_of(EventIndex index) const {
        const double width = std::max(geometry_.column(), finest_detail);
        return {centre_of(index).x() - width / 2, area_.top(), width, area_.height()};
    }

    double radius() const { return std::min(marker_radius, geometry_.column() * 0.4); }

    void draw_text(const QRectF& box, int alignment, const QString& text, const QColor& colour, bool bold = false) {
        QFont font = painter_.font();
        font.setBold(bold);
        painter_.setFont(font);
        painter_.setPen(colour);
        painter_.drawText(box, alignment | Qt::AlignVCenter | Qt::TextDontClip,
                          QFontMetricsF(font).elidedText(text, Qt::ElideMiddle, box.width() + 1));
    }

    double width_of(const QString& text, bool bold) const {
        QFont font = painter_.font();
        font.setBold(bold);
        return QFontMetricsF(font).horizontalAdvance(text);
    }

    /// Text on a plate, kept inside the view.
    void draw_tag(QPointF centre, const QString& text, const QColor& plate, const QColor& ink) {
        QRectF box(0, 0, std::min(width_of(text, true) + 2 * padding, area_.width()), metrics_.height() + 4);
        box.moveCenter(centre);
        box.moveLeft(std::max(std::min(box.left(), area_.right() - box.width() - 2), area_.left()));
        painter_.setPen(Qt::NoPen);
        painter_.setBrush(plate);
        painter_.drawRoundedRect(box, 4, 4);
        draw_text(box.adjusted(padding, 0, -padding, 0), Qt::AlignHCenter, text, ink, true);
    }

    void paint_header(ThreadId thread) {
        QRectF lane = geometry_.lane(thread);
        lane.setLeft(0);
        if (thread % 2 == 1)
            painter_.fillRect(lane, theme_.stripe);
        painter_.setPen(theme_.rule);
        painter_.drawLine(QPointF(area_.left() - 1, lane.top()), QPointF(area_.left() - 1, lane.bottom() - 1));
        const bool is_current = trace_.size() > 0 && trace_.event(variant_.cursor).thread == thread;
        draw_text({padding, lane.top(), area_.left() - 2 * padding, lane.height()}, Qt::AlignLeft,
                  to_qt(replay::thread_title(trace_, thread)), is_current ? theme_.cursor : theme_.ink, is_current);
    }

    void paint_ruler() {
        const QRectF ruler(0, 0, area_.right(), area_.top());
        painter_.setRenderHint(QPainter::Antialiasing, false);
        painter_.fillRect(ruler, theme_.paper);
        draw_text(ruler.adjusted(padding, 0, 0, 0), Qt::AlignLeft, translated("Event"), theme_.faint_ink);
        painter_.setPen(theme_.rule);
        painter_.drawLine(ruler.bottomLeft(), ruler.bottomRight());
        if (trace_.size() == 0)
            return;
        painter_.setClipRect(QRectF(area_.left(), 0, area_.width(), area_.top()));
        const auto number = [](EventIndex index) { return QLocale().toString(static_cast<qulonglong>(index)); };
        const double room = metrics_.horizontalAdvance(number(geometry_.end_visible())) + 4 * padding;
        EventIndex spacing = 1;
        for (int step = 0; static_cast<double>(spacing) * geometry_.column() < room; ++step)
            spacing = step % 3 == 1 ? spacing / 2 * 5 : spacing * 2;
        const double cursor_x = centre_of(variant_.cursor).x();
        for (EventIndex index = geometry_.first_visible() / spacing * spacing; index < geometry_.end_visible();
             index += spacing)
            if (const double x = centre_of(index).x(); std::abs(x - cursor_x) > room - padding)
                draw_text({x - room / 2, 0, room, area_.top()}, Qt::AlignHCenter, number(index), theme_.faint_ink);
        painter_.setRenderHint(QPainter::Antialiasing);
        if (cursor_x >= area_.left() && cursor_x <= area_.right())
            draw_tag({cursor_x, area_.top() / 2}, number(variant_.cursor), theme_.cursor, theme_.paper);
    }

    void paint_band(ThreadId thread, const Band& band) {
        const QRectF lane = geometry_.lane(thread);
        const double left = near_x(geometry_.left_of(band.first));
        const double right = band.last == trace_.size() ? area_.right() + 10 : near_x(geometry_.left_of(band.last + 1));
        const QColor colour = band.clashes ? theme_.bad : theme_.good;
        painter_.setPen(right - left > 2 * finest_detail ? QPen(colour, band.clashes ? 2 : 1) : QPen(Qt::NoPen));
        painter_.setBrush(wash(colour, right - left > 2 * finest_detail ? 40 : 110));
        painter_.drawRoundedRect(QRectF(left, lane.top() + 3, std::max(right - left, finest_detail), lane.height() - 6),
                                 4, 4);
    }

    void paint_bands(ThreadId thread) {
        const std::vector<Band>& bands = run_.lanes[thread].bands;
        auto band = std::ranges::lower_bound(bands, geometry_.first_visible(), {}, &Band::reach);
        while (band != bands.end() && band->first < geometry_.end_visible()) {
            paint_band(thread, *band);
            const EventIndex resume = band->first + static_cast<EventIndex>(finest_detail / geometry_.column());
            band = std::ranges::lower_bound(std::next(band), bands.end(), resume, {}, &Band::reach);
        }
    }

    /// Joins the lanes of the threads that are inside together.
    void paint_overlap() {
        if (!run_.overlap || *run_.overlap >= geometry_.end_visible())
            return;
        QRectF box;
        for (ThreadId thread = 0; thread < run_.lanes.size(); ++thread)
            if (const auto& bands = run_.lanes[thread].bands; !bands.empty() && bands.back().reach == trace_.size())
                if (std::any_of(bands.rbegin(), bands.rend(), [](const Band& band) { return band.clashes; }))
                    box |= geometry_.lane(thread);
        box.setLeft(near_x(geometry_.left_of(*run_.overlap)));
        box.adjust(0, 3, 10, -3);
        painter_.fillRect(box, wash(theme_.bad, 30));
        painter_.setPen(QPen(theme_.bad, 2));
        painter_.setBrush(QBrush(wash(theme_.bad, 90), Qt::BDiagPattern));
        painter_.drawRect(box);
        const double border = geometry_.lane(geometry_.lane_at(box.top()).value_or(0)).bottom();
        draw_tag({(box.left() + area_.right()) / 2, border}, translated("both inside"), theme_.bad, theme_.paper);
    }

    void paint_cycle() {
        if (!trace_.outcome.cycle)
            return;
        const double left = near_x(geometry_.left_of(trace_.outcome.cycle->start));
        const QRectF box(left, area_.top() + 1, near_x(geometry_.left_of(trace_.size())) - left, area_.height() - 2);
        painter_.setPen(QPen(theme_.bad, 2, Qt::DashLine));
        painter_.setBrush(wash(theme_.bad, 14));
        painter_.drawRoundedRect(box, 8, 8);
        draw_tag({box.center().x(), box.top() + metrics_.height()}, translated("repeats for ever"), theme_.bad,
                 theme_.paper);
    }

    /// The path of the schedule from lane to lane. A preemption is solid, and a switch that had to come is dotted.
    void paint_switches() {
        if (geometry_.column() < 2 * finest_detail)
            return;
        const EventIndex end = std::min(geometry_.end_visible() + 1, trace_.size());
        for (EventIndex index = std::max<EventIndex>(geometry_.first_visible(), 1); index < end; ++index) {
            const QPointF from = centre_of(index - 1);
            const QPointF to = centre_of(index);
            const double x = geometry_.left_of(index);
            const bool had_to = from.y() != to.y() && (trace_.event(index - 1).then_waits ||
                                                       trace_.site(index - 1).kind == trace::Kind::Finish ||
                                                       trace_.site(index).attempt == trace::Attempt::Blocked);
            painter_.setPen(QPen(wash(theme_.ink, 95), 1, had_to ? Qt::DotLine : Qt::SolidLine));
            painter_.drawPolyline(QPolygonF({from, {x, from.y()}, {x, to.y()}, to}));
        }
    }

    void paint_pair() {
        if (!variant_.pair)
            return;
        painter_.setPen(QPen(theme_.cause, 3));
        painter_.drawLine(centre_of(variant_.pair->first), centre_of(variant_.pair->second));
        painter_.setBrush(theme_.cause);
        for (const EventIndex index : {variant_.pair->first, variant_.pair->second})
            painter_.drawEllipse(centre_of(index), marker_radius + 3, marker_radius + 3);
    }

    void paint_events(ThreadId thread) {
        const std::vector<EventIndex>& events = run_.lanes[thread].events;
        const auto end = std::ranges::lower_bound(events, geometry_.end_visible());
        auto event = std::ranges::lower_bound(events, geometry_.first_visible());
        if (geometry_.column() < finest_detail) {
            const auto stride = static_cast<EventIndex>(finest_detail / geometry_.column());
            for (; event != end; event = std::lower_bound(event, end, *event + stride))
                painter_.fillRect(
                    QRectF(centre_of(*event) - QPointF(0, marker_radius), QSizeF(finest_detail, 2 * marker_radius)),
                    theme_.of(trace_.site(*event)));
            return;
        }
        // Labels go above and below the markers in turn, so that each has two columns of room.
        const bool has_two_rows = geometry_.lane_height() >= 2 * (metrics_.height() + marker_radius + 2);
        std::array<double, 2> free_from{area_.left(), area_.left()};
        for (; event != end; ++event) {
            // What has not happened yet at the cursor is paler.
            painter_.setOpacity(*event > variant_.cursor ? 0.6 : 1);
            draw_marker(painter_, theme_, trace_.site(*event), centre_of(*event), radius());
            if (geometry_.column() >= narrowest_labelled_column && has_two_rows)
                paint_label(event, end, free_from[*event % 2]);
        }
        painter_.setOpacity(1);
    }

    using Position = std::vector<EventIndex>::const_iterator;

    void paint_label(Position event, Position end, double& free_from) {
        const EventIndex index = *event;
        const QPointF centre = centre_of(index);
        const auto rival = std::find_if(std::next(event), end, [&](EventIndex next) { return next % 2 == index % 2; });
        const double limit = rival == end ? area_.right() : (centre.x() + centre_of(*rival).x()) / 2 + padding;
        const bool changed = std::ranges::binary_search(variant_.changed, index);
        const bool bold = changed || index == variant_.cursor ||
                          (variant_.pair && (index == variant_.pair->first || index == variant_.pair->second));
        const QString label = to_qt(replay::label_of(trace_, index));
        const double width = std::min(width_of(label, bold), limit - free_from - padding);
        QRectF box(0, 0, width, metrics_.height());
        box.moveCenter(centre + QPointF(0, (index % 2 == 0 ? -1 : 1) * (marker_radius + 4 + metrics_.height() / 2)));
        box.moveLeft(std::max(std::min(box.left(), limit - width - padding / 2), free_from + padding / 2));
        if (width < narrowest_labelled_column || centre.x() < area_.left() || centre.x() > area_.right())
            return;
        if (changed)
            painter_.fillRect(box.adjusted(-2, 0, 2, 0), wash(theme_.cause, 120));
        draw_text(box, Qt::AlignHCenter, label, theme_.ink, bold);
        free_from = box.right() + padding / 2;
    }

    void paint_drag(const Drag& drag) {
        const QColor colour = drag.refusal.isEmpty() ? theme_.good : theme_.bad;
        const QPointF from = centre_of(drag.event);
        const QPointF to(near_x(geometry_.left_of(drag.gap)), from.y());
        painter_.setPen(QPen(colour, 3));
        painter_.drawLine(QPointF(to.x(), area_.top()), QPointF(to.x(), area_.bottom()));
        painter_.setPen(QPen(colour, 2, Qt::DashLine));
        painter_.drawLine(from, to);
        draw_marker(painter_, theme_, trace_.site(drag.event), to, marker_radius + 2);
        const double above = to.y() - 2 * marker_radius - metrics_.height() / 2;
        draw_tag({to.x(), std::max(above, area_.top() + metrics_.height())},
                 drag.refusal.isEmpty() ? to_qt(replay::label_of(trace_, drag.event)) : drag.refusal, colour,
                 theme_.paper);
    }

    QPainter& painter_;
    const Geometry& geometry_;
    const Variant& variant_;
    const Run& run_;
    const trace::Trace& trace_;
    Theme theme_;
    QFontMetricsF metrics_;
    QRectF area_;
};

} // namespace

std::optional<replay::Move> Drag::move() const {
    using Side = replay::Move::Side;
    if (gap == event || gap == event + 1)
        return std::nullopt;
    return gap < event ? replay::Move{event, Side::Before, gap} : replay::Move{event, Side::After, gap - 1};
}

void paint_timeline(QPainter& painter, const Geometry& geometry, const Variant& variant,
                    const std::optional<Drag>& drag) {
    TimelinePainter(painter, geometry, variant).paint(drag);
}

} // namespace unravel::gui
