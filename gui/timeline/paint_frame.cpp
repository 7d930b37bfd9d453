// The threads' names and the ruler.
#include "gui/model/text.hpp"
#include "gui/timeline/canvas.hpp"
#include "replay/inspect/describe.hpp"

#include <QLocale>

namespace unravel::gui {

void paint_headers(Canvas& canvas) {
    const Scene& scene = canvas.scene;
    const Theme& theme = canvas.theme;
    canvas.for_each_row([&](ThreadId thread, QRectF lane) {
        const std::size_t row = scene.rows_by_thread[thread];
        lane.setLeft(0);
        if (row % 2 == 1)
            canvas.painter.fillRect(lane, theme.stripe);
        canvas.painter.fillRect(QRectF(canvas.area.left() - 1, lane.top(), 1, lane.height()), theme.rule);
        if (row < canvas.geometry.pinned())
            canvas.painter.fillRect(QRectF(0, lane.top(), 3, lane.height()), theme.faint_ink);
        if (row + 1 == canvas.geometry.pinned())
            canvas.painter.fillRect(QRectF(0, lane.bottom() - 1, lane.width(), 1), theme.faint_ink);
        const bool is_current = scene.cursor && canvas.trace.event(*scene.cursor).thread == thread;
        canvas.draw_text({Canvas::padding + 2, lane.top(), canvas.area.left() - 2 * Canvas::padding, lane.height()},
                         Qt::AlignLeft, to_qt(replay::thread_title(canvas.trace, thread)),
                         is_current ? theme.cursor : theme.ink, is_current);
    });
}

void paint_ruler(Canvas& canvas) {
    const Scene& scene = canvas.scene;
    const Geometry& geometry = canvas.geometry;
    const Theme& theme = canvas.theme;
    const QRectF ruler(0, 0, canvas.area.right(), canvas.area.top());
    canvas.draw_text(ruler.adjusted(Canvas::padding + 2, 0, 0, 0), Qt::AlignLeft, QObject::tr("Event"),
                     theme.faint_ink);
    canvas.painter.fillRect(QRectF(0, ruler.bottom() - 1, ruler.width(), 1), theme.rule);
    if (scene.is_empty())
        return;
    canvas.painter.setClipRect(QRectF(canvas.area.left(), 0, canvas.area.width(), ruler.height()));
    const auto number = [](EventIndex index) { return QLocale().toString(static_cast<qulonglong>(index)); };
    const double room = canvas.width_of(number(scene.end_visible())) + 4 * Canvas::padding;
    std::size_t spacing = 1;
    for (int step = 0; static_cast<double>(spacing) * geometry.column() < room; ++step)
        spacing = step % 3 == 1 ? spacing / 2 * 5 : spacing * 2;
    const double cursor_x = scene.cursor ? scene.centre_of(*scene.cursor).x() : -room;
    for (std::size_t column = geometry.first_visible() / spacing * spacing; column < geometry.end_visible();
         column += spacing) {
        const EventIndex index = scene.columns.event(column);
        const double x = scene.centre_of(index).x();
        const double half = canvas.width_of(number(index)) / 2;
        if (std::abs(x - cursor_x) > room - Canvas::padding && x - half >= canvas.area.left() &&
            x + half <= canvas.area.right())
            canvas.draw_text({x - room / 2, 0, room, ruler.height()}, Qt::AlignHCenter, number(index), theme.faint_ink);
    }
    if (cursor_x >= canvas.area.left() && cursor_x <= canvas.area.right())
        canvas.draw_tag({cursor_x, ruler.height() / 2}, number(scene.cursor.value_or(0)), theme.cursor);
}

} // namespace unravel::gui
