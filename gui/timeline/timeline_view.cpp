#include "gui/timeline/timeline_view.hpp"

#include "gui/model/text.hpp"
#include "gui/views/theme.hpp"
#include "replay/inspect/describe.hpp"

#include <QApplication>
#include <QMouseEvent>
#include <QPainter>
#include <QScopedValueRollback>
#include <QScrollBar>
#include <QToolTip>
#include <cmath>

namespace unravel::gui {
namespace {

/// Judging a move takes a pass over the trace, which a longer one cannot afford while the mouse moves.
constexpr std::size_t most_events_to_judge_a_drag = 20'000;
constexpr double grab_distance = 8;

/// The part of a refusal that is not plain from the picture.
QString reason_in(const Error& refusal) {
    const QString message = to_qt(refusal.message);
    const QString marker = " because ";
    const qsizetype at = message.lastIndexOf(marker);
    return at < 0 ? message : message.mid(at + marker.size());
}

} // namespace

TimelineView::TimelineView(Session& session) : session_(session) {
    setAccessibleName(tr("Timeline"));
    setFrameShape(QFrame::NoFrame);
    setFocusPolicy(Qt::StrongFocus);
    // A bar that came and went would change the layout that decides whether it is needed.
    setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOn);
    viewport()->setMouseTracking(true);
    connect(&session, &Session::variant_changed, this, &TimelineView::show_variant);
    connect(&session, &Session::cursor_changed, this, [this] {
        if (session_.has_events() && !press_)
            geometry_.reveal(session_.cursor(), session_.run()->trace.event(session_.cursor()).thread);
        moved();
    });
}

QSize TimelineView::sizeHint() const {
    return {900, 280};
}

void TimelineView::show_variant() {
    cancel_drag();
    geometry_.set_content(session_.run()->trace.size(), session_.run()->lanes.size());
    // After a move the view stays still, so that the eye can compare.
    follows_explanation_ = session_.variant()->origin != Variant::Origin::Reorder;
    fit_size();
}

void TimelineView::frame_explanation() {
    if (!session_.has_events())
        return;
    const Variant& variant = *session_.variant();
    const auto most = static_cast<EventIndex>(geometry_.area().width() / (Geometry::comfortable_column * 0.7));
    EventIndex first = variant.cursor;
    EventIndex last = variant.cursor;
    const auto include = [&](EventIndex index) {
        if (std::max(last, index) - std::min(first, index) + 3 < most) {
            first = std::min(first, index);
            last = std::max(last, index);
        }
    };
    if (variant.pair) {
        include(variant.pair->second);
        include(variant.pair->first);
    }
    for (const replay::Sentence& sentence : variant.run->explanation.reasons)
        std::ranges::for_each(sentence.events, include);
    geometry_.frame(first, last);
    geometry_.reveal(variant.cursor, variant.run->trace.event(variant.cursor).thread);
}

void TimelineView::fit_size() {
    QFont bold = font();
    bold.setBold(true);
    double widest = 50;
    for (ThreadId thread = 0; session_.run() != nullptr && thread < session_.run()->lanes.size(); ++thread)
        widest = std::max(
            widest, QFontMetricsF(bold).horizontalAdvance(to_qt(replay::thread_title(session_.run()->trace, thread))));
    geometry_.set_size(viewport()->size(), std::ceil(std::min(widest + 16, viewport()->width() / 5.0)));
    if (follows_explanation_)
        frame_explanation();
    moved();
}

void TimelineView::zoom(double factor) {
    const QPointF pointer = viewport()->mapFromGlobal(QCursor::pos());
    const QRectF area = geometry_.area();
    const double cursor = std::clamp(geometry_.centre_of(session_.cursor(), 0).x(), area.left(), area.right());
    geometry_.zoom(factor, viewport()->underMouse() && area.contains(pointer) ? pointer.x() : cursor);
    follows_explanation_ = false;
    moved();
}

void TimelineView::pan(double share) {
    geometry_.pan(share * geometry_.area().width());
    follows_explanation_ = false;
    moved();
}

void TimelineView::focus_cursor() {
    geometry_.frame(session_.cursor(), session_.cursor());
    moved();
}

void TimelineView::show_everything() {
    if (session_.has_events())
        geometry_.frame(0, session_.run()->trace.size() - 1);
    follows_explanation_ = false;
    moved();
}

bool TimelineView::cancel_drag() {
    press_.reset();
    viewport()->unsetCursor();
    viewport()->update();
    return std::exchange(drag_, std::nullopt).has_value();
}

double TimelineView::scroll_units_per_column() const {
    return std::min(geometry_.column(), 1e9 / geometry_.total_columns());
}

void TimelineView::moved() {
    const QScopedValueRollback guard(sets_scroll_bars_, true);
    const auto set = [](QScrollBar* bar, double total, double page, double value) {
        bar->setRange(0, static_cast<int>(std::max(total - page, 0.0)));
        bar->setPageStep(static_cast<int>(page));
        bar->setSingleStep(std::max(static_cast<int>(page / 12), 1));
        bar->setValue(static_cast<int>(value));
    };
    const double units = scroll_units_per_column();
    set(horizontalScrollBar(), geometry_.total_columns() * units, geometry_.visible_columns() * units,
        geometry_.first() * units);
    set(verticalScrollBar(), geometry_.lanes_height(), geometry_.area().height(), geometry_.lane_scroll());
    viewport()->update();
    Q_EMIT view_changed();
}

void TimelineView::scrollContentsBy(int dx, int /*dy*/) {
    if (sets_scroll_bars_)
        return;
    if (dx != 0)
        geometry_.scroll_to(horizontalScrollBar()->value() / scroll_units_per_column());
    geometry_.scroll_lanes_to(verticalScrollBar()->value());
    follows_explanation_ = false;
    viewport()->update();
}

void TimelineView::paintEvent(QPaintEvent* /*event*/) {
    QPainter painter(viewport());
    painter.fillRect(viewport()->rect(), Theme().paper);
    if (session_.variant() != nullptr)
        paint_timeline(painter, geometry_, *session_.variant(), drag_);
}

void TimelineView::resizeEvent(QResizeEvent* /*event*/) {
    fit_size();
}

std::optional<EventIndex> TimelineView::event_under(QPointF point) const {
    const auto lane = geometry_.lane_at(point.y());
    if (!session_.has_events() || !lane || point.x() < geometry_.area().left())
        return std::nullopt;
    const auto distance = [&](EventIndex index) { return std::abs(geometry_.centre_of(index, 0).x() - point.x()); };
    const std::vector<EventIndex>& events = session_.run()->lanes[*lane].events;
    auto nearest = std::ranges::lower_bound(events, geometry_.event_at(point.x()));
    if (nearest != events.begin() && (nearest == events.end() || distance(*std::prev(nearest)) < distance(*nearest)))
        --nearest;
    if (nearest == events.end() || distance(*nearest) > std::max(geometry_.column() / 2, grab_distance))
        return std::nullopt;
    return *nearest;
}

void TimelineView::mousePressEvent(QMouseEvent* event) {
    if (!session_.has_events() || event->button() != Qt::LeftButton || event->position().x() < geometry_.area().left())
        return;
    press_ = Press{event->position(), event_under(event->position())};
    follows_explanation_ = false;
    session_.set_cursor(press_->event.value_or(geometry_.event_at(event->position().x())));
}

void TimelineView::mouseMoveEvent(QMouseEvent* event) {
    const QPointF point = event->position();
    if (!press_) {
        viewport()->setCursor(event_under(point) ? Qt::OpenHandCursor : Qt::ArrowCursor);
    } else if (press_->at.y() < Geometry::ruler_height) {
        session_.set_cursor(geometry_.event_at(point.x()));
    } else if (!press_->event) {
        geometry_.pan(std::exchange(press_->at.rx(), point.x()) - point.x());
        moved();
    } else if (drag_ || (point - press_->at).manhattanLength() >= QApplication::startDragDistance()) {
        drag_to(point.x());
    }
}

void TimelineView::drag_to(double x) {
    // Pushing against an edge scrolls.
    const double inside =
        std::clamp(x, geometry_.area().left() + grab_distance, geometry_.area().right() - grab_distance);
    geometry_.pan(x - inside);
    const EventIndex gap = geometry_.gap_at(inside);
    if (!drag_ || drag_->gap != gap) {
        drag_ = Drag{*press_->event, gap};
        const trace::Trace& trace = session_.run()->trace;
        if (const auto move = drag_->move(); move && trace.size() <= most_events_to_judge_a_drag)
            if (const auto order = replay::plan_move(trace, *move); !order)
                drag_->refusal = reason_in(order.error());
    }
    viewport()->setCursor(drag_->refusal.isEmpty() ? Qt::ClosedHandCursor : Qt::ForbiddenCursor);
    moved();
}

void TimelineView::mouseReleaseEvent(QMouseEvent* event) {
    if (event->button() != Qt::LeftButton)
        return;
    const auto move = drag_ ? drag_->move() : std::nullopt;
    cancel_drag();
    if (move)
        session_.reorder(*move);
}

void TimelineView::wheelEvent(QWheelEvent* event) {
    constexpr double notch = 120;
    const QPoint turn = event->angleDelta();
    if (event->modifiers().testFlag(Qt::ControlModifier))
        geometry_.zoom(std::pow(1.25, turn.y() / notch), event->position().x());
    else if (turn.x() != 0 || event->modifiers().testFlag(Qt::ShiftModifier) || verticalScrollBar()->maximum() == 0)
        geometry_.pan(-(turn.x() + turn.y()));
    else
        geometry_.scroll_lanes_to(geometry_.lane_scroll() - turn.y() / 2.0);
    follows_explanation_ = false;
    moved();
}

void TimelineView::keyPressEvent(QKeyEvent* event) {
    if (event->key() == Qt::Key_Left || event->key() == Qt::Key_Right)
        session_.step(event->key() == Qt::Key_Left ? -1 : 1);
    else
        QAbstractScrollArea::keyPressEvent(event);
}

bool TimelineView::viewportEvent(QEvent* event) {
    if (event->type() != QEvent::ToolTip)
        return QAbstractScrollArea::viewportEvent(event);
    const auto* help = static_cast<QHelpEvent*>(event);
    QString tip;
    if (const auto index = event_under(help->pos())) {
        const trace::Trace& trace = session_.run()->trace;
        tip = tooltip_for(
            to_qt(replay::clause_of(trace, *index) + "\n" + replay::source_line_of(trace, *index)).trimmed());
    }
    QToolTip::showText(help->globalPos(), tip, viewport());
    return true;
}

} // namespace unravel::gui
