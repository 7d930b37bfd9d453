#include "gui/timeline/comparison_view.hpp"

#include "gui/model/text.hpp"
#include "gui/timeline/canvas.hpp"
#include "replay/inspect/describe.hpp"
#include "replay/inspect/text.hpp"

#include <QApplication>
#include <QMouseEvent>

namespace unravel::gui {

ComparisonView::ComparisonView(Workbench& bench, TimelineView& leader) : bench_(bench), leader_(leader) {
    setAccessibleName(tr("Compared run"));
    hide();
    connect(&bench.session, &Session::variant_changed, this, &ComparisonView::show_other);
    connect(&bench.lens, &Lens::changed, this, &ComparisonView::show_other);
    connect(&leader, &TimelineView::view_changed, this, &ComparisonView::follow);
}

void ComparisonView::show_other() {
    const Variant* other = bench_.session.other();
    scene_ = {};
    setVisible(other != nullptr);
    if (other == nullptr)
        return;
    scene_.show(*other, bench_.lens);
    const std::size_t changed = scene_.changed.size();
    caption_ = other->title + ": " + replay::name_of(other->verdict()) + ".  ";
    if (!scene_.parting)
        caption_ += tr("The runs have the same events.");
    else
        caption_ += tr("The runs part at event %L1, and %2 another value.")
                        .arg(*scene_.parting)
                        .arg(to_qt(replay::counted(changed, "read")) + (changed == 1 ? tr(" sees") : tr(" see")));
    setAccessibleDescription(caption_);
    follow();
}

void ComparisonView::follow() {
    const Scene& leading = leader_.scene();
    if (!scene_.run || !leading.run || bench_.session.other() == nullptr)
        return;
    scene_.geometry.set_size({static_cast<double>(leader_.viewport()->width()), height() - caption_height()},
                             leading.geometry.area().left());
    // An access that stayed private in one of the runs shifts all after it, so a pair is the better anchor.
    const auto anchor_of = [&](const Scene& scene) {
        const bool are_twins = bench_.session.variant()->twin == bench_.session.variant()->comparison->other &&
                               leading.pair && scene_.pair;
        return static_cast<double>(
            scene.columns.count_before(are_twins ? scene.pair->first : scene.parting.value_or(0)));
    };
    scene_.geometry.follow(leading.geometry, anchor_of(scene_) - anchor_of(leading));
    scene_.geometry.scroll_rows_to(leading.geometry.row_scroll());
    scene_.cursor = leading.cursor ? scene_.run->counterpart_of(*leading.run, *leading.cursor) : std::nullopt;
    update();
}

void ComparisonView::paint(QPainter& painter) const {
    const Variant* other = bench_.session.other();
    if (!scene_.run || other == nullptr)
        return;
    const Theme theme;
    const QRectF strip(0, 0, width(), caption_height());
    painter.fillRect(rect(), theme.paper);
    painter.fillRect(strip, wash(theme.of(other->verdict()), 45));
    painter.setPen(theme.ink);
    painter.drawText(strip.adjusted(8, 0, -8, 0), Qt::AlignVCenter,
                     fontMetrics().elidedText(caption_, Qt::ElideRight, width() - 16));
    painter.translate(0, caption_height());
    paint_timeline(painter, scene_);
}

void ComparisonView::paintEvent(QPaintEvent* /*event*/) {
    QPainter painter(this);
    paint(painter);
}

void ComparisonView::resizeEvent(QResizeEvent* /*event*/) {
    follow();
}

void ComparisonView::mousePressEvent(QMouseEvent* event) {
    const auto index = scene_.event_under(event->position() - QPointF(0, caption_height()));
    if (const auto own = index ? bench_.session.run()->counterpart_of(*scene_.run, *index) : std::nullopt)
        bench_.session.set_cursor(*own);
}

void ComparisonView::wheelEvent(QWheelEvent* event) {
    QApplication::sendEvent(leader_.viewport(), event);
}

} // namespace unravel::gui
