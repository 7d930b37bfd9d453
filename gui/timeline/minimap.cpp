#include "gui/timeline/minimap.hpp"

#include "gui/views/theme.hpp"

#include <QMouseEvent>
#include <QPainter>

namespace unravel::gui {

Minimap::Minimap(Workbench& bench, TimelineView& timeline) : timeline_(timeline) {
    setAccessibleName(tr("Minimap"));
    setFixedHeight(26);
    setCursor(Qt::PointingHandCursor);
    const auto redraw = [this] { activity_ = {}; };
    connect(&bench.session, &Session::variant_changed, this, redraw);
    connect(&bench.lens, &Lens::changed, this, redraw);
    connect(&timeline, &TimelineView::view_changed, this, qOverload<>(&QWidget::update));
}

double Minimap::x_of(double position) const {
    return position / static_cast<double>(timeline_.scene().columns.size()) * width();
}

void Minimap::draw_activity() {
    // Some events of each stretch stand for all, so that the cost follows the pixels.
    constexpr std::size_t samples_per_pixel = 8;
    const Scene& scene = timeline_.scene();
    const Theme theme;
    activity_ = QPixmap(size() * devicePixelRatio());
    activity_.setDevicePixelRatio(devicePixelRatio());
    activity_.fill(theme.paper);
    QPainter painter(&activity_);
    painter.fillRect(rect(), theme.stripe);
    const double row_height = (height() - 4.0) / static_cast<double>(scene.rows.size());
    const std::size_t stride =
        std::max<std::size_t>(scene.columns.size() / (samples_per_pixel * static_cast<std::size_t>(width())), 1);
    for (std::size_t column = 0; column < scene.columns.size(); column += stride) {
        const EventIndex index = scene.columns.event(column);
        const auto row = static_cast<double>(scene.rows_by_thread[scene.trace().event(index).thread]);
        painter.fillRect(QRectF(x_of(static_cast<double>(column)), 2 + row * row_height, std::max(x_of(1) - 1, 1.0),
                                std::max(row_height - 1, 2.0)),
                         wash(theme.of(scene.trace().site(index)), 170));
    }
}

void Minimap::paintEvent(QPaintEvent* /*event*/) {
    const Scene& scene = timeline_.scene();
    if (scene.is_empty())
        return;
    if (activity_.size() != size() * devicePixelRatio())
        draw_activity();
    const Theme theme;
    QPainter painter(this);
    painter.drawPixmap(0, 0, activity_);
    const auto tick = [&](EventIndex index, const QColor& colour) {
        painter.fillRect(
            QRectF(std::min(x_of(static_cast<double>(scene.columns.number_for(index)) + 0.5), width() - 2.0) - 1, 0, 3,
                   height()),
            colour);
    };
    if (scene.pair)
        for (const EventIndex index : {scene.pair->first, scene.pair->second})
            tick(index, theme.cause);
    for (const EventIndex mark : scene.marks)
        tick(mark, theme.faint_ink);
    if (scene.cursor)
        tick(*scene.cursor, theme.cursor);
    const double span = std::max(x_of(scene.geometry.visible_columns()), 8.0);
    const double left = std::min(x_of(scene.geometry.first()), width() - 9.0);
    painter.setPen(QPen(theme.ink, 2));
    painter.drawRect(QRectF(left + 1, 1, std::min(span, width() - left) - 2, height() - 2));
}

void Minimap::changeEvent(QEvent* /*event*/) {
    activity_ = {};
}

void Minimap::mousePressEvent(QMouseEvent* event) {
    mouseMoveEvent(event);
}

void Minimap::mouseMoveEvent(QMouseEvent* event) {
    timeline_.centre_on(event->position().x() / width() * static_cast<double>(timeline_.scene().columns.size()));
}

} // namespace unravel::gui
