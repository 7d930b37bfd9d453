#include "gui/timeline/timeline_view.hpp"

#include "gui/model/text.hpp"
#include "gui/timeline/canvas.hpp"
#include "gui/timeline/tooltip.hpp"
#include "replay/inspect/describe.hpp"

#include <QApplication>
#include <QMouseEvent>
#include <QScopedValueRollback>
#include <QScrollBar>
#include <QToolTip>
#include <cmath>

namespace unravel::gui {

TimelineView::TimelineView(Workbench& bench) : bench_(bench), session_(bench.session) {
    setAccessibleName(tr("Timeline"));
    setFrameShape(QFrame::NoFrame);
    setFocusPolicy(Qt::StrongFocus);
    // The minimap does that job.
    setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
    setContextMenuPolicy(Qt::ActionsContextMenu);
    viewport()->setMouseTracking(true);
    viewport()->setAttribute(Qt::WA_OpaquePaintEvent);
    connect(&session_, &Session::variant_changed, this, &TimelineView::show_variant);
    connect(&session_, &Session::cursor_changed, this, &TimelineView::follow_cursor);
    connect(&session_, &Session::details_changed, this, &TimelineView::moved);
    connect(&session_, &Session::status_changed, this, [this] {
        if (session_.variant() != nullptr)
            scene_.marks = session_.variant()->marks;
        viewport()->update();
    });
    connect(&bench.lens, &Lens::changed, this, &TimelineView::show_selection);
    connect(&drag_, &DragController::changed, this, [this] {
        if (scene_.drag)
            viewport()->setCursor(drag_.is_refused() ? Qt::ForbiddenCursor : Qt::ClosedHandCursor);
        else
            viewport()->unsetCursor();
        moved();
    });
}

void TimelineView::show_variant() {
    press_.reset();
    drag_.cancel();
    if (session_.variant() == nullptr) {
        scene_ = {};
        return moved();
    }
    const Variant::Origin origin = session_.variant()->origin;
    // After a move the view stays still, so that the eye can compare.
    follows_explanation_ =
        origin != Variant::Origin::Reorder && origin != Variant::Origin::Preview && origin != Variant::Origin::Drive;
    scene_.show(*session_.variant(), bench_.lens);
    scene_.cursor = session_.cursor();
    const QFontMetricsF metrics(in_bold(font()));
    widest_title_ = 50;
    for (const ThreadId thread : scene_.rows)
        widest_title_ =
            std::max(widest_title_, metrics.horizontalAdvance(to_qt(replay::thread_title(scene_.trace(), thread))));
    fit_size();
    // Once every view has the new run.
    if (follows_explanation_)
        QMetaObject::invokeMethod(this, &TimelineView::pin_the_culprits, Qt::QueuedConnection);
}

void TimelineView::show_selection() {
    if (session_.variant() == nullptr)
        return;
    drag_.cancel();
    // The cursor keeps its place on the screen.
    const double x = scene_.left_of(session_.cursor());
    scene_.show(*session_.variant(), bench_.lens);
    scene_.cursor = session_.cursor();
    scene_.geometry.pan(scene_.left_of(session_.cursor()) - x);
    fit_size();
    follow_cursor();
}

void TimelineView::follow_cursor() {
    if (session_.has_events()) {
        const bool has_moved = std::exchange(scene_.cursor, session_.cursor()) != session_.cursor();
        follows_explanation_ = follows_explanation_ && !has_moved;
        setAccessibleDescription(to_qt(replay::clause_of(scene_.trace(), session_.cursor())));
        if (!press_ && !follows_explanation_) {
            scene_.geometry.reveal_column(scene_.columns.number_for(session_.cursor()));
            if (const auto row = scene_.row_of(scene_.trace().event(session_.cursor()).thread))
                scene_.geometry.reveal_row(*row);
        }
    }
    moved();
}

void TimelineView::pin_the_culprits() {
    constexpr std::size_t most_lanes_unpinned = 6;
    if (scene_.rows.size() <= most_lanes_unpinned || scene_.is_empty())
        return;
    std::vector<EventIndex> events{session_.cursor()};
    if (scene_.pair)
        events.insert(events.begin(), {scene_.pair->first, scene_.pair->second});
    for (const replay::Sentence& sentence : scene_.run->explanation.reasons)
        events.insert(events.end(), sentence.events.begin(), sentence.events.end());
    std::vector<ThreadId> threads;
    for (const EventIndex index : events)
        if (const ThreadId thread = scene_.trace().event(index).thread;
            threads.size() < 4 && std::ranges::count(threads, thread) == 0)
            threads.push_back(thread);
    if (trace::is_failure(scene_.trace().outcome.verdict))
        bench_.lens.pin(threads);
}

void TimelineView::frame_explanation() {
    if (scene_.is_empty())
        return;
    const auto most = static_cast<std::size_t>(scene_.geometry.area().width() / (Geometry::comfortable_column * 0.6));
    // The cause comes first. The failure itself may be far from it.
    const auto [earlier, later] = scene_.pair.value_or(trace::Cause{session_.cursor(), session_.cursor()});
    std::size_t first = scene_.columns.number_for(std::min(earlier, later));
    std::size_t last = scene_.columns.number_for(std::max(earlier, later));
    const auto include = [&](EventIndex index) {
        const std::size_t column = scene_.columns.number_for(index);
        if (std::max(last, column) - std::min(first, column) + 3 < most) {
            first = std::min(first, column);
            last = std::max(last, column);
        }
    };
    include(session_.cursor());
    for (const replay::Sentence& sentence : scene_.run->explanation.reasons)
        std::ranges::for_each(sentence.events, include);
    scene_.geometry.frame(first, last);
    scene_.geometry.scroll_rows_to(0);
    if (const auto row = scene_.row_of(scene_.trace().event(later).thread))
        scene_.geometry.reveal_row(*row);
}

void TimelineView::fit_size() {
    scene_.geometry.set_size(viewport()->size(), std::ceil(std::min(widest_title_ + 18, viewport()->width() / 5.0)));
    if (follows_explanation_)
        frame_explanation();
    moved();
}

void TimelineView::zoom(double factor) {
    const QPointF pointer = viewport()->mapFromGlobal(QCursor::pos());
    const QRectF area = scene_.geometry.area();
    const double cursor = std::clamp(scene_.centre_of(session_.cursor()).x(), area.left(), area.right());
    zoom_at(factor, viewport()->underMouse() && area.contains(pointer) ? pointer.x() : cursor);
}

void TimelineView::zoom_at(double factor, double x) {
    scene_.geometry.zoom(factor, x);
    moved_by_user();
}

void TimelineView::pan(double share) {
    scene_.geometry.pan(share * scene_.geometry.area().width());
    moved_by_user();
}

void TimelineView::centre_on(double position) {
    scene_.geometry.scroll_to(position - scene_.geometry.visible_columns() / 2);
    moved_by_user();
}

void TimelineView::focus_cursor() {
    const std::size_t column = scene_.columns.number_for(session_.cursor());
    scene_.geometry.frame(column, column);
    moved_by_user();
}

void TimelineView::show_everything() {
    scene_.geometry.frame(0, std::max<std::size_t>(scene_.columns.size(), 1) - 1);
    moved_by_user();
}

void TimelineView::toggle_carrying() {
    setFocus();
    if (scene_.drag)
        drag_.drop();
    else if (scene_.columns.contains(session_.cursor()))
        drag_.pick_up(session_.cursor());
}

void TimelineView::moved_by_user() {
    follows_explanation_ = false;
    moved();
}

void TimelineView::moved() {
    const QScopedValueRollback guard(sets_scroll_bar_, true);
    const Geometry& geometry = scene_.geometry;
    verticalScrollBar()->setRange(0,
                                  static_cast<int>(std::max(geometry.rows_height() - geometry.area().height(), 0.0)));
    verticalScrollBar()->setPageStep(static_cast<int>(geometry.area().height()));
    verticalScrollBar()->setSingleStep(static_cast<int>(geometry.row_height()));
    verticalScrollBar()->setValue(static_cast<int>(geometry.row_scroll()));
    viewport()->update();
    Q_EMIT view_changed();
}

void TimelineView::scrollContentsBy(int /*dx*/, int /*dy*/) {
    if (sets_scroll_bar_)
        return;
    scene_.geometry.scroll_rows_to(verticalScrollBar()->value());
    moved_by_user();
}

void TimelineView::paintEvent(QPaintEvent* /*event*/) {
    QPainter painter(viewport());
    if (scene_.run)
        paint_timeline(painter, scene_);
    else
        painter.fillRect(viewport()->rect(), Theme().paper);
}

void TimelineView::resizeEvent(QResizeEvent* /*event*/) {
    fit_size();
}

void TimelineView::mousePressEvent(QMouseEvent* event) {
    const QPointF point = event->position();
    if (scene_.is_empty() || press_)
        return;
    follows_explanation_ = false;
    drag_.cancel();
    const auto row = scene_.geometry.row_at(point.y());
    if (point.x() >= scene_.geometry.area().left()) {
        press_ = Press{point, scene_.event_under(point)};
        session_.set_cursor(press_->event.value_or(scene_.columns.event(scene_.geometry.column_at(point.x()))));
        if (event->button() != Qt::LeftButton)
            press_.reset();
    } else if (row) {
        // A click on a thread's name goes to where that thread is.
        const replay::Lanes& lanes = *scene_.run->lanes;
        const auto latest = lanes.latest_of(scene_.rows[*row], session_.cursor());
        session_.set_cursor(latest ? *latest
                                   : lanes.next_of(scene_.rows[*row], session_.cursor()).value_or(session_.cursor()));
    }
}

void TimelineView::mouseDoubleClickEvent(QMouseEvent* event) {
    if (const auto row = scene_.geometry.row_at(event->position().y());
        row && event->position().x() < scene_.geometry.area().left())
        bench_.lens.toggle_pinned(scene_.rows[*row]);
    else
        mousePressEvent(event);
}

void TimelineView::mouseMoveEvent(QMouseEvent* event) {
    const QPointF point = event->position();
    if (!press_) {
        const auto hovered = scene_.event_under(point);
        viewport()->setCursor(hovered ? Qt::OpenHandCursor : Qt::ArrowCursor);
        if (std::exchange(scene_.hovered, hovered) != hovered)
            viewport()->update();
    } else if (press_->at.y() < Geometry::ruler_height) {
        session_.set_cursor(scene_.columns.event(scene_.geometry.column_at(point.x())));
    } else if (!press_->event) {
        scene_.geometry.pan(std::exchange(press_->at.rx(), point.x()) - point.x());
        moved();
    } else if (scene_.drag) {
        drag_to(point.x());
    } else if (!press_->has_dragged && (point - press_->at).manhattanLength() >= QApplication::startDragDistance()) {
        press_->has_dragged = true;
        drag_.pick_up(*press_->event);
        drag_to(point.x());
    }
}

void TimelineView::drag_to(double x) {
    // Pushing against an edge scrolls.
    constexpr double edge = 8;
    const double inside = std::clamp(x, scene_.geometry.area().left() + edge, scene_.geometry.area().right() - edge);
    scene_.geometry.pan(x - inside);
    drag_.carry_to(scene_.geometry.gap_at(inside));
    moved();
}

void TimelineView::mouseReleaseEvent(QMouseEvent* event) {
    if (event->button() == Qt::LeftButton && std::exchange(press_, std::nullopt))
        drag_.drop();
}

void TimelineView::wheelEvent(QWheelEvent* event) {
    constexpr double notch = 120;
    const QPoint turn = event->angleDelta();
    if (event->modifiers().testFlag(Qt::ControlModifier))
        scene_.geometry.zoom(std::pow(1.25, turn.y() / notch), event->position().x());
    else if (turn.x() != 0 || event->modifiers().testFlag(Qt::ShiftModifier) || verticalScrollBar()->maximum() == 0)
        scene_.geometry.pan(-(turn.x() + turn.y()));
    else
        scene_.geometry.scroll_rows_to(scene_.geometry.row_scroll() - turn.y() / 2.0);
    moved_by_user();
}

void TimelineView::change_lane(int rows) {
    const replay::Lanes& lanes = *scene_.run->lanes;
    const EventIndex cursor = session_.cursor();
    for (std::size_t row = scene_.rows_by_thread[scene_.trace().event(cursor).thread] + rows; row < scene_.rows.size();
         row += rows) {
        const auto before = lanes.latest_of(scene_.rows[row], cursor);
        const auto after = lanes.next_of(scene_.rows[row], cursor);
        if (before || after)
            return session_.set_cursor(before && (!after || cursor - *before <= *after - cursor) ? *before : *after);
    }
}

void TimelineView::keyPressEvent(QKeyEvent* event) {
    const int key = scene_.is_empty() ? 0 : event->key();
    if (const bool back = key == Qt::Key_Left; back || key == Qt::Key_Right) {
        if (scene_.drag)
            drag_.carry_by(back ? -1 : 1);
        else
            bench_.navigator.step(back ? Navigator::Direction::Backwards : Navigator::Direction::Forwards);
    } else if (key == Qt::Key_Up || key == Qt::Key_Down) {
        change_lane(key == Qt::Key_Up ? -1 : 1);
    } else if (key == Qt::Key_Return || key == Qt::Key_Enter) {
        toggle_carrying();
    } else {
        QAbstractScrollArea::keyPressEvent(event);
    }
}

bool TimelineView::viewportEvent(QEvent* event) {
    if (event->type() == QEvent::Leave && std::exchange(scene_.hovered, std::nullopt))
        viewport()->update();
    if (event->type() != QEvent::ToolTip)
        return QAbstractScrollArea::viewportEvent(event);
    const auto* help = static_cast<QHelpEvent*>(event);
    const auto index = scene_.event_under(help->pos());
    QToolTip::showText(help->globalPos(), index ? tooltip_for(describe_event(*scene_.run, *index)) : QString(),
                       viewport());
    return true;
}

} // namespace unravel::gui
